/* SPDX-License-Identifier: GPL-2.0-only */
/* Steps through a slice by runs of entries that decode alike, but for their frames. */
#ifndef PAGETABLE_RUN_SCAN_H
#define PAGETABLE_RUN_SCAN_H

#include "pagetable/scan.h"
#include "pagetable/walk.h"

/* Aged pages make runs of a page or two, which differ only in their Accessed and Dirty bits. */
#define RUN_SLOTS 4
#define SHORT_RUN 8

/* It starts as zero but for the slice. */
struct run_scan {
	const struct slice *slice;
	unsigned int index;
	unsigned int count;
	/* Unless is_new, the run decodes as the last of its slot did, which spares decoding it. */
	unsigned int slot;
	bool is_new;
	bool has_last[RUN_SLOTS];
	u64 last[RUN_SLOTS];
};

static inline bool run_scan_next(struct run_scan *scan)
{
	const struct slice *slice = scan->slice;
	unsigned int left = slice->count - (scan->index += scan->count), count = 1;
	const u64 *run = slice->entries + scan->index;
	u64 mask = UINT64_MAX;

	if (!left)
		return false;
	if (slice_is_plain(slice, scan->index))
		mask = ~slice->facts->frame_mask;
	while (count < MIN(left, SHORT_RUN) && !((run[count] ^ *run) & mask))
		count++;
	scan->count = count < SHORT_RUN ? count : scan_run_length(run, left, mask);
	scan->slot = (*run & (PW_BIT_ACCESSED | PW_BIT_DIRTY)) / PW_BIT_ACCESSED;
	scan->is_new = !scan->has_last[scan->slot] || scan->last[scan->slot] != (*run & mask);
	scan->has_last[scan->slot] = true;
	scan->last[scan->slot] = *run & mask;
	return true;
}

#endif
