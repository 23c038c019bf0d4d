/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Counts page faults under LRU, for every number of frames at once. An access faults if
 * there are fewer frames than its page's depth in the LRU stack, so a histogram of depths is
 * enough (the stack algorithm of Mattson, Gecsei, Slutz and Traiger).
 */
#ifndef MODEL_PAGING_H
#define MODEL_PAGING_H

#include "model/tlb.h"
#include "util/sparse.h"

/* Nearly every access is to the top of the stack, which is a plain list. */
#define PAGING_TOP 16

struct paging {
	u64 top[PAGING_TOP];
	VECTOR(u64) tags; /* every page, in the order of first use */
	VECTOR(u64) hits; /* by depth, from 0 */
	/* For each page below the top, the time at which it left the top. Times start at 1. */
	struct sparse time_of;
	u64 **holders; /* for each time, the word of time_of that holds it */
	u64 *spent; /* a bit for each time whose page has been used since */
	u32 *tree; /* counts of those bits: a binary heap, with a leaf for each word */
	u64 words;
	u64 clock;
};

void paging_init(struct paging *paging);
void paging_free(struct paging *paging);
/* The slow path of paging_access(), for a page that is not in the top of the stack. */
void paging_access_below(struct paging *paging, u64 tag, u64 dropped);

static inline void paging_access(struct paging *paging, u64 tag)
{
	u64 dropped, depth = move_to_front(paging->top, PAGING_TOP, tag, &dropped);

	if (depth < PAGING_TOP)
		paging->hits.at[depth]++;
	else
		paging_access_below(paging, tag, dropped);
}

/* Returns a new array of fault counts, indexed by frames, from 0 to the number of pages. */
u64 *paging_faults(const struct paging *paging);
/* Returns the fewest frames with which most faults are compulsory (a page's first use). */
u64 paging_knee(const u64 *faults, u64 pages);

#endif
