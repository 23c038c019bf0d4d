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
	struct pte_counts counts;
	u16 shmem_swapped; /* pages; all of them if that is unknown */
	int node; /* that has the most of its pages, or NODE_UNKNOWN */
	bool starts_in_use;
};

struct vma_bytes {
	const struct vma *vma;
	u64 resident_bytes;
	u64 small_bytes; /* the part of that in 4K pages */
};

/* In address order. */
struct pte_tables {
	VECTOR(struct pte_table);
	struct usage unseen; /* of the whole process, less the pages that were seen before */
	VECTOR(struct vma_bytes) unseen_by_vma;
	u64 hugetlb_bytes; /* the part of that which RSS leaves out */
};

/* Reads PARTS_OF_ADVICE, and fills pte_tables and the usage in the same walk. seen may be NULL. */
int pte_tables_read(struct captured *captured, struct advised_process *process,
		    struct seen_pages *seen, struct pte_tables *pte_tables);
void pte_tables_free(struct pte_tables *pte_tables);
/* For a slice of PTEs, with its usage and the facts of its PMD range. */
struct pte_counts pte_counts_of(const struct slice *slice, const struct usage *usage,
				const struct thp_pmd_range *pmd_range);
/* Returns how many consecutive items, starting at first, belong to its VMA. */
size_t pte_tables_of_vma(const struct pte_tables *pte_tables, const struct pte_table *first);
void pte_counts_add(struct pte_counts *sum, const struct pte_counts *more);
bool pte_counts_are_equal(const struct pte_counts *a, const struct pte_counts *b);
struct pte_counts pte_tables_sum(const struct pte_table *first, size_t count);

#endif
