/* SPDX-License-Identifier: GPL-2.0-only */
/* Memory that a process holds and does not use, where its page tables alone do not show that. */
#ifndef INSPECT_HIDDEN_H
#define INSPECT_HIDDEN_H

#include "proc/cgroup_charge.h"
#include "proc/vmas.h"

/* No byte is of two kinds. Recordings store these values: add at the end only. */
enum waste_kind {
	WASTE_STACKS,
	WASTE_HUGE_PAGES, /* over seven eighths zeros */
	WASTE_TABLES,
	WASTE_ZEROS, /* in any other huge page */
	WASTE_LAZILY_FREED,
	WASTE_EMPTY_TABLES, /* that WASTE_TABLES does not count */
	WASTE_PARTLY_MAPPED,
	WASTE_UNMAPPED_SHMEM,
	WASTE_COPIED_SHMEM,
	WASTE_DELETED_FILES,
	WASTE_UNMAPPED_HUGETLB,
	WASTE_RESERVED_HUGETLB,
	WASTE_SWAP_CACHE,
	WASTE_KINDS
};

#define WASTE(name) (1U << WASTE_##name)
/* These need the real tables, or the flags of frames. */
#define WASTE_OF_FRAMES \
	(WASTE(LAZILY_FREED) | WASTE(EMPTY_TABLES) | WASTE(PARTLY_MAPPED) | WASTE(SWAP_CACHE))

/* Waste of one kind, in one VMA or one file. */
struct hidden_range {
	u64 start; /* both are 0 for a file that is open and not mapped */
	u64 end;
	enum waste_kind kind;
	u64 count; /* of folios for WASTE_ZEROS and WASTE_PARTLY_MAPPED; otherwise of 4K pages */
	u64 mapped_bytes;
	u64 wasted_bytes;
	struct vma file; /* only if there is no VMA: its name, device and inode */
};

#define HIDDEN_UNKNOWN (~0ULL)
/* Physical addresses have at most 52 bits. */
#define MOST_CHARGE (1ULL << 52)

/* All zero for a recording that lacks the section. */
struct hidden_facts {
	u32 measured; /* WASTE() bits, of the kinds that could be looked for */
	const char *cgroup; /* its directory, from string_intern(); NULL in older recordings */
	/* Of the process's memory cgroup. Each may be HIDDEN_UNKNOWN. */
	u64 charge_bytes;
	u64 page_cache_bytes; /* without shmem */
	u64 swap_cache_bytes;
	u64 processes;
	bool has_items;
	u64 item_bytes[CHARGE_ITEMS];
	/* Huge pages that khugepaged has made, at most: in the cgroup, or else in the machine. */
	u64 collapses;
	bool are_collapses_of_cgroup;
	VECTOR(struct hidden_range) ranges;
};

/* Adds a range, or extends the last of its kind if that is in the same VMA. */
void hidden_add(struct hidden_facts *hidden, const struct vma *vma, struct hidden_range range);
void hidden_free(struct hidden_facts *hidden);

#endif
