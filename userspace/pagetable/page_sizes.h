/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What pagemap's words do not say: which pages are huge, and which are the zero pages. PAGEMAP_SCAN
 * (Linux 6.7) tells both. Without it, smaps tells how many each VMA has, and they are put at the
 * first places that fit.
 */
#ifndef PAGETABLE_PAGE_SIZES_H
#define PAGETABLE_PAGE_SIZES_H

#include "proc/smaps.h"
#include "proc/vmas.h"

/* All zero is empty. */
struct page_sizes {
	struct smaps smaps;
	struct spans used; /* PMD ranges that have an entry */
	struct spans huge;
	struct spans zero;
	bool is_placed_by_guess; /* some of the last two */
};

/* The result needs freeing even after a failure. */
int page_sizes_read(const struct process *process, int pagemap, const struct vmas *vmas,
		    struct page_sizes *sizes);
void page_sizes_free(struct page_sizes *sizes);

#endif
