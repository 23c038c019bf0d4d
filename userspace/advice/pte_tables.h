/* SPDX-License-Identifier: GPL-2.0-only */
/* The memory that PTE tables map, with the counts that the THP rules need. */
#ifndef ADVICE_PTE_TABLES_H
#define ADVICE_PTE_TABLES_H

#include "advice/advice.h"
#include "pagetable/seen_pages.h"

/* A PMD range that a PTE table maps. VMAs that share a table each have one. */
struct pte_table {
	u64 start;
	u64 end;
	const struct vma *vma;
	const struct thp_vma *thp;
	struct contents contents;
	u16 shmem_swapped; /* pages; all of them if that is unknown */
	int node; /* that has the most of its pages, or NODE_UNKNOWN */
	bool starts_in_use;
};

/* In address order. */
struct pte_tables {
	struct pte_table *at;
	size_t count;
	size_t room;
	struct usage unseen; /* of the whole process, less the pages that were seen before */
	u64 hugetlb_bytes; /* the part of that which RSS leaves out */
};

/* Reads PARTS_OF_ADVICE, and fills pte_tables and the usage in the same walk. seen may be NULL. */
int pte_tables_read(struct captured *captured, struct advised_process *process,
		    struct seen_pages *seen, struct pte_tables *pte_tables);
/* For a slice of PTEs, with its usage and its counts. */
struct contents pte_tables_contents(const struct slice *slice, const struct usage *usage,
				    const struct thp_pmd_range *counts);
/* Returns how many consecutive items, starting at first, belong to its VMA. */
size_t pte_tables_of_vma(const struct pte_tables *pte_tables, const struct pte_table *first);
void contents_add(struct contents *sum, const struct contents *more);
bool contents_are_equal(const struct contents *a, const struct contents *b);
struct contents pte_tables_sum(const struct pte_table *first, size_t count);

#endif
