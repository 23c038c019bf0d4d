/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Where table pages and VMAs come from. A source can only copy the tables
 * it is asked for; walk.h is the one traversal, whatever the source.
 */
#ifndef PAGETABLE_SOURCE_H
#define PAGETABLE_SOURCE_H

#include <unistd.h>

#include "bpf/vma_flags.h"
#include "label/label.h"
#include "module/entry.h"
#include "pagetable/batch.h"
#include "proc/vmas.h"

#define MODULE_DIR "/sys/kernel/debug/pagewalk"

enum source_kind {
	SOURCE_MODULE,
	SOURCE_BPF,
	SOURCE_PAGEMAP,
	SOURCE_RECORDING,
	SOURCE_ANY
};

/* The kinds that read a running process come first. */
#define LIVE_SOURCES SOURCE_RECORDING

extern const char *const source_names[SOURCE_ANY];

/* In pw_facts.flags, and so in recordings too: see pagemap_source.c. The module never sets it. */
#define PW_FACT_FROM_PAGEMAP 0x80000000

struct source;
struct page_sizes;

/* What a source can give. A function that it lacks is NULL. */
struct source_ops {
	/* Copies count sibling tables, from va on, into the caller's batch. See PW_OP_TABLES. */
	int (*fetch)(struct source *source, unsigned int level, u64 va, unsigned int count,
		     struct table_batch *batch);
	/* PW_OP_TEST, PW_OP_CLEAR or PW_OP_FLUSH.  */
	int (*probe)(struct source *source, enum pw_op op, struct pw_probe *probes, size_t count);
	/* PW_OP_VMAS, for at most VMAS_AT_ONCE.  */
	int (*describe_vmas)(struct source *source, struct pw_vma *vmas, size_t count);
	void (*close)(struct source *source);
	const char *why_no_kernel_half; /* NULL if it gives that */
	bool has_current_frames; /* so /proc/kpageflags describes them */
	bool allows_threads; /* several can fetch at once, each through its own copy of the source */
};

struct source {
	const struct source_ops *ops;
	enum source_kind kind;
	struct process process;
	struct pw_facts facts;
	struct vmas vmas;
	struct runtimes runtimes; /* known after source_label() */
	bool is_labelled;
	int fd; /* use source_descriptor() */
	u64 top_table; /* once it has given up its descriptor */
	void *state;
	unsigned int other_owners; /* see source_share() */
	/* Only for tables from pagemap. */
	u64 identity; /* stands for the address of the top table */
	u64 kernel_table_bytes; /* VmPTE */
};

DEFINE_VECTOR(sources, struct source *);

/* These return NULL on failure. */
struct source *source_open_live(const struct process *process, enum source_kind kind);
struct source *source_open_pid(pid_t pid, enum source_kind kind);
/* Opens a known process again, with its current VMAs. This also works after an exec. */
struct source *source_open_same(const struct process *known, enum source_kind kind);
struct source *source_reopen(const struct source *source);
/* Fills in the labels of its VMAs, once. */
void source_label(struct source *source);
/* Returns the source, which then takes one more source_close() to close. */
struct source *source_share(struct source *source);
void source_close(struct source *source);
void sources_close(struct sources *sources);
/* Reads the physical address of the top table. Fails once the process has exited or exec'd. */
int source_read_top(struct source *source, u64 *phys);
/* After a failure to read one process of a set: notes that the result lacks it, and why. */
void source_leave_out(struct source *source);

static inline bool facts_are_from_pagemap(const struct pw_facts *facts)
{
	return facts->flags & PW_FACT_FROM_PAGEMAP;
}

/*
 * Whether every source so far has had real tables. If not, no output may show tables, frames, or
 * the bits of entries, since any sum or comparison could include a source that lacks them.
 */
bool sources_have_tables(void);
/* Takes a new source into account for that. */
void source_note_facts(const struct source *source);
/* Fails unless sources_have_tables(). what is the subject of "needs". */
int sources_require_tables(const char *what);
/* For SOURCE_PAGEMAP. They are read once, when first needed. Returns NULL on failure. */
const struct page_sizes *source_page_sizes(struct source *source);
/* Reads its VMAs again, and drops what it knows of their pages. The caller frees the old ones. */
int source_renew_vmas(struct source *source);

/* Adds the well-known areas of the kernel's half to its VMAs.  Fails if it has none. */
int source_add_kernel_areas(struct source *source);

/* Whether lockdown is at the level that forbids reading the kernel's memory. */
bool source_is_locked_down(void);
/* Records why the kernel gave EPERM: lockdown, or missing capabilities. Returns FAILED. */
int source_fail_denied(void);

/* Runs modprobe, silently and at most once. MODULE_DIR exists afterwards if that worked. */
void module_load_if_installed(void);
/* Returns what to do to load it, or why that cannot be done. */
const char *module_how_to_load(void);
/* Returns words that advise loading it, or "" if it is loaded or cannot be. This keeps errno. */
const char *module_offer(const char *words);

/* The rest is for this folder alone. This returns the descriptor, opening it again if need be. */
int source_descriptor(struct source *source);
/* Each sets ops, fd and facts. */
int module_source_open(struct source *source);
int bpf_source_open(struct source *source);
int pagemap_source_open(struct source *source);

#endif
