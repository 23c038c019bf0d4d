/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Page faults under LRU, for every number of frames at once. An access faults
 * in fewer frames than its page's depth in the stack of pages by last use, so a
 * count for each depth is enough (Mattson, Gecsei, Slutz and Traiger).
 */
#ifndef MODEL_PAGING_H
#define MODEL_PAGING_H

#include "model/sparse.h"
#include "model/tlb.h"

/* Nearly every access is to the top of the stack, which is a plain list. */
#define PAGING_TOP 16

struct paging {
	u64 top[PAGING_TOP];
	VECTOR(u64) tags; /* every page, in the order of first use */
	VECTOR(u64) hits; /* by depth, from 0 */
	/* The pages below have the time at which they left the top, from 1. */
	struct sparse time_of;
	u64 **holders; /* for each time, the word of time_of that was given it */
	u64 *spent; /* a bit for each time whose page has been used since */
	u32 *tree; /* counts of those bits: a binary heap, with a leaf for each word */
	u64 words;
	u64 clock;
};

void paging_init(struct paging *paging);
void paging_free(struct paging *paging);
/* For paging_access() alone. */
void paging_access_below(struct paging *paging, u64 tag, u64 dropped);

static inline void paging_access(struct paging *paging, u64 tag)
{
	u64 dropped, depth = move_to_front(paging->top, PAGING_TOP, tag, &dropped);

	if (depth < PAGING_TOP)
		paging->hits.at[depth]++;
	else
		paging_access_below(paging, tag, dropped);
}

/* A new array of the faults in 0 frames, 1 frame and so on, up to one for each page. */
u64 *paging_faults(const struct paging *paging);
/* The fewest frames in which most faults are first uses, which no memory avoids. */
u64 paging_knee(const u64 *faults, u64 pages);

#endif
