/* SPDX-License-Identifier: GPL-2.0-only */
/* An address space in a form small enough to draw: its tables, and runs of similar entries. */
#ifndef REPORT_SNAPSHOT_H
#define REPORT_SNAPSHOT_H

#include "capture/capture.h"
#include "pagetable/shmem_swap.h"
#include "report/frame_rows.h"
#include "views/layout/node_usage.h"

/* A class of entries that differ only in entry_number(). Other structs refer to it by index. */
struct entry_kind {
	unsigned int level;
	enum pw_state state;
	u32 flags;
	u32 swap_type;
	u64 bits; /* the raw entry, XORed with its shifted number */
	struct usage usage; /* of one such entry */
};

struct snapshot_table {
	u64 va;
	u64 phys;
	u64 link;
	u32 link_kind; /* the kind of the entry that points to this table */
	u16 used;
	u8 level;
	u8 status;
};

struct snapshot_run {
	u32 kind;
	u32 count;
};

/* The part of one VMA under one PMD entry, or a whole 1G page. */
struct snapshot_pmd_range {
	u64 va;
	size_t first_run;
	u16 runs;
	bool is_summed; /* one run for each kind, so the order of its pages is lost */
	/* Its first entry that is not empty. raw is 0 if there is none. */
	u16 index;
	u32 kind;
	u64 raw;
	u64 frame;
};

struct snapshot {
	struct process process;
	enum source_kind source;
	unsigned int levels;
	struct usage total;
	struct vmas vmas;
	struct node_usage nodes;
	struct shmem_swap shmem_swap;
	VECTOR(struct entry_kind) kinds;
	VECTOR(struct snapshot_table) tables; /* in address order, parents first */
	VECTOR(struct snapshot_pmd_range) pmd_ranges;
	VECTOR(struct snapshot_run) runs;
	struct frame_rows frame_rows; /* of the first PMD ranges */
};

/* Walks the process into a snapshot, which stays valid after the process is closed. */
int snapshot_read(struct captured *process, struct snapshot *snapshot);
void snapshot_free(struct snapshot *snapshot);
/* Returns about how much memory it takes, without the frame rows. */
size_t snapshot_bytes(const struct snapshot *snapshot);

#endif
