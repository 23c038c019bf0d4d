/* SPDX-License-Identifier: GPL-2.0-only */
/* Runs of entries with the same size, state and flags, each within one VMA. */
#ifndef PAGETABLE_RANGES_H
#define PAGETABLE_RANGES_H

#include "pagetable/shmem_swap.h"
#include "pagetable/walk.h"

struct range {
	struct pw_range run; /* PW_TABLE stands for a table that was not read */
	enum pw_table_status status; /* why that table was not read */
	const struct vma *vma;
};

typedef void (*range_fn)(void *data, const struct range *range);

/*
 * Calls each for every run in span. A page that lies partly in span is included whole. The stream's
 * pages count as PTEs in swap, and an all-zero stream has none.
 */
int ranges_read(struct source *source, struct span span, struct swap_stream *shmem, range_fn each,
		void *data);

#endif
