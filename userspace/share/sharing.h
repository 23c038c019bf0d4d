/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Finds the frames that a set of processes have in common. A first walk of each process
 * counts the mappings of every frame, and a second classifies each entry by those counts.
 * Memory use therefore grows with the number of frames, and not with the number of
 * processes.
 */
#ifndef SHARE_SHARING_H
#define SHARE_SHARING_H

#include "output/columns.h"
#include "pagetable/source.h"

/* The memory of a VMA or a process, by virtual address: a frame mapped twice counts twice. */
struct share_usage {
	u64 private_bytes; /* no other process of the set maps the frame */
	u64 cow_bytes; /* another process maps it, and a write here would copy it */
	u64 shared_bytes; /* another process maps it, and the VMA is shared or read-only */
	/* These two are left out of the other sums, as smaps leaves them out of Rss. */
	u64 zero_bytes;
	u64 special_bytes; /* pte_special() entries, such as device memory and [vvar] */
	u64 aliased_bytes; /* the process maps the frame at another address too */
	double proportional_bytes; /* PSS: each frame divided among the entries that map it */
	double repeated_table_bytes; /* page-table memory that maps a frame already mapped */
};

/* One process of the set. */
struct sharer {
	struct source *source;
	struct share_usage total;
	struct share_usage *vma_usages; /* one for each of the source's VMAs */
	u64 table_bytes;
	struct spans aliases; /* physical ranges that it maps more than once, sorted */
};

struct sharing {
	VECTOR(struct sharer) sharers; /* the caller sets each source */
	u64 budget; /* the caller's limit on the frame table, in bytes */
	/* Totals, in which each frame and each table counts once. */
	u64 frame_bytes;
	u64 shared_bytes;
	u64 aliased_bytes;
	u64 table_bytes;
};

/* Fills in the sums. On failure, *failed is the index of the process that could not be read. */
int sharing_read(struct sharing *sharing, size_t *failed);
/* Frees the results, but leaves the sources open. */
void sharing_free(struct sharing *sharing);

void share_usage_add(struct share_usage *sum, const struct share_usage *more);

static inline u64 share_usage_resident_bytes(const struct share_usage *usage)
{
	return usage->private_bytes + usage->cow_bytes + usage->shared_bytes;
}

/* Reverse translation: finds the virtual addresses that map a physical address. */

struct mapper {
	const struct source *source;
	const struct vma *vma;
	u64 address;
	unsigned int level;
	struct pw_entry entry;
};

DEFINE_VECTOR(mappers, struct mapper);

/* Appends the mappers in one process, in address order. On failure it appends none. */
int mappers_find(struct source *source, u64 physical, struct mappers *mappers);

/* The table of processes and the table of VMAs both use these. */
extern const struct column sharing_columns[];

/* Shows the totals and both tables. In text each table has up to limit rows; 0 means all. */
void sharing_show(const struct sharing *sharing, size_t limit);
/* Shows who maps a physical address. JSON also has the totals and the processes. */
void mappers_show(const struct sharing *sharing, u64 physical, const struct mappers *mappers,
		  size_t limit);

#endif
