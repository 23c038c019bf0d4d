/* SPDX-License-Identifier: GPL-2.0-only */
/* How much is mapped, and how: the sums behind every summary. */
#ifndef PAGETABLE_USAGE_H
#define PAGETABLE_USAGE_H

#include "pagetable/walk.h"

struct usage {
	u64 pages[PW_PUD + 1]; /* resident leaves, by level */
	u64 tables[PW_MAX_LEVELS + 1];
	u64 unread_tables;
	u64 state_bytes[PW_STATES];
	u64 accessed_bytes;
	u64 dirty_bytes;
	u64 zero_bytes; /* mapped to the zero pages, which cost no memory */
	/* The tables do not show these: see shmem_swap_add_to(). */
	u64 shmem_swap_bytes;
	bool swap_is_unknown;
};

void usage_add_slice(struct usage *usage, const struct slice *slice);
void usage_add_table(struct usage *usage, const struct pw_table *table);
/* Adds what usage_add_slice() counts; a table may serve several VMAs. */
void usage_add_entries(struct usage *usage, const struct usage *more);
void usage_add_tables(struct usage *usage, const struct usage *more);
/* Adds both, for another process. */
void usage_add(struct usage *usage, const struct usage *more);
/* For a set, in which each mapper of shared memory sees the same pages in swap. */
void usage_add_shared_swap(struct usage *usage, const struct usage *more);

u64 usage_leaves(const struct usage *usage);
/* Returns the bytes mapped by leaves of level lowest and above, including zero pages. */
u64 usage_mapped_bytes(const struct usage *usage, unsigned int lowest);
u64 usage_resident_bytes(const struct usage *usage);
u64 usage_swap_bytes(const struct usage *usage);
u64 usage_table_bytes(const struct usage *usage);
/* The share of the mapped bytes that is in 2M and 1G pages. */
double usage_huge_share(const struct usage *usage);

/*
 * Sums a whole process. The callback, which may be NULL, gets every VMA in
 * order. A VMA's table count is of the PTE tables that it overlaps.
 */
typedef void (*usage_fn)(void *data, const struct vma *vma, const struct usage *usage);
int usage_read(struct source *source, struct usage *total, usage_fn each, void *data);
/*
 * The same, and the callbacks of along see the same tables and slices. If seen is not NULL, the
 * pages that are in it are left out, and the others are added to it.
 */
struct seen_pages;
int usage_read_along(struct source *source, struct usage *total, usage_fn each, void *data,
		     const struct walker *along, struct seen_pages *seen);

/* Returns how many threads would pay for this source: 1 if it is small, or allows none. */
unsigned int usage_threads_for(const struct source *source);
/* As usage_read(). The callback is called by the caller's thread, at the end. */
int usage_read_in_threads(struct source *source, unsigned int threads, struct usage *total,
			  usage_fn each, void *data);

#endif
