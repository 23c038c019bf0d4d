/* SPDX-License-Identifier: GPL-2.0-only */
/* Estimates how much of an anonymous THP is unused, which its PMD entry cannot show. */
#ifndef INSPECT_THP_UNUSED_H
#define INSPECT_THP_UNUSED_H

#include "inspect/thp_facts.h"
#include "pagetable/walk.h"

/* A range of physical addresses, and its offset in /proc/kcore. */
struct core_range {
	u64 start;
	u64 end;
	u64 offset;
};

/* Set process; the rest is filled in at the first huge page. */
struct thp_unused_finder {
	const struct process *process;
	bool is_ready;
	int core;
	VECTOR(struct core_range) ranges;
	VECTOR(u64) stack_pointers; /* in order */
};

/*
 * Returns how many 4K pages under a PMD leaf are unused if nearly all are, and otherwise 0.
 * Also sets THP_STACK in thp if the VMA is a stack.
 */
u16 thp_unused_count(struct thp_unused_finder *finder, const struct slice *slice,
		     struct thp_vma *thp);
/* Returns an estimate of how many 4K pages under a PMD leaf hold only zeros, however few. */
int thp_unused_count_zeros(struct thp_unused_finder *finder, const struct slice *slice);
void thp_unused_finder_free(struct thp_unused_finder *finder);

#endif
