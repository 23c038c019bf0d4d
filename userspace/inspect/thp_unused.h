/* SPDX-License-Identifier: GPL-2.0-only */
/* Estimates how much of an anonymous THP is unused, which its PMD entry cannot show. */
#ifndef INSPECT_THP_UNUSED_H
#define INSPECT_THP_UNUSED_H

#include "inspect/thp_facts.h"
#include "pagetable/walk.h"

/* Set process. The stack pointers are read at the first huge page, and the caller frees them. */
struct thp_unused_finder {
	const struct process *process;
	int mem; /* its /proc/PID/mem, for tables from pagemap */
	bool has_read;
	VECTOR(u64) stack_pointers; /* in order */
};

/*
 * Returns how many 4K pages under a PMD leaf are unused if nearly all are, and otherwise 0.
 * Also sets THP_STACK in thp if the VMA is a stack.
 */
u16 thp_unused_count(struct thp_unused_finder *finder, const struct slice *slice,
		     struct thp_vma *thp);
/* Returns an estimate of how many 4K pages under a PMD leaf hold only zeros, however few. */
int thp_unused_count_zeros(const struct thp_unused_finder *finder, const struct slice *slice);

#endif
