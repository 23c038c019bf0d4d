/* SPDX-License-Identifier: GPL-2.0-only */
/* Memory that exists because of a process, and that it does not use or RSS does not show. */
#ifndef ADVICE_WASTE_H
#define ADVICE_WASTE_H

#include "advice/advice.h"
#include "advice/pte_tables.h"

/* Sets of WASTE() bits. */
#define WASTE_OF_ZEROS (WASTE(HUGE_PAGES) | WASTE(ZEROS))
#define WASTE_OF_THP (WASTE_OF_ZEROS | WASTE(PARTLY_MAPPED))
#define WASTE_IN_RSS (WASTE(STACKS) | WASTE_OF_ZEROS | WASTE(LAZILY_FREED))
#define WASTE_IN_POOL (WASTE(UNMAPPED_HUGETLB) | WASTE(RESERVED_HUGETLB))
#define WASTE_ESTIMATED \
	(WASTE(STACKS) | WASTE_OF_ZEROS | WASTE(RESERVED_HUGETLB) | WASTE(SWAP_CACHE))
/* The kernel frees these under memory pressure, with no need of swap. */
#define WASTE_RECLAIMABLE (WASTE(LAZILY_FREED) | WASTE(PARTLY_MAPPED) | WASTE(SWAP_CACHE))

/* Adds the waste of one process. */
void waste_add(struct advice *advice, const struct advised_process *process,
	       const struct pte_tables *pte_tables);
/* Counts what processes share once, and fills the account and the refill from the final parts. */
void waste_sum(struct advice *advice);
/* Returns what khugepaged would add to RSS in this PMD range. */
u64 waste_refill_bytes(const struct thp_facts *facts, const struct pte_table *table);
/*
 * Gives a sum for each kind that is worth a mention, largest first, and returns how many. A sum
 * has the addresses and the VMA of its largest row.
 */
size_t waste_notable(const struct advice *advice, struct waste sums[WASTE_KINDS]);
/* Whether so many bytes are worth a mention, beside the resident memory. */
bool waste_is_notable(const struct advice *advice, u64 bytes);
bool waste_is_refill_notable(const struct advice *advice);
/* Whether RSS and the waste outside it leave much of the cgroup's charge unexplained. */
bool waste_is_rest_notable(const struct advice *advice);

#endif
