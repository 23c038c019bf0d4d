/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An address space as PMD ranges. A PMD range is the part of a VMA under one PMD entry. There is
 * one for each PTE table that a VMA overlaps, and one for each PMD or PUD leaf.
 */
#ifndef PAGETABLE_PMD_RANGES_H
#define PAGETABLE_PMD_RANGES_H

#include "pagetable/usage.h"

struct pmd_range {
	u64 start;
	u64 end;
	u16 level;
	/* Counts of entries. */
	u16 resident; /* including those that map the zero page */
	u16 zero;
	u16 swapped;
	u16 accessed;
	u16 dirty;
	u16 present; /* how many of present_bits are set */
	u64 present_bits[PW_ENTRIES / 64]; /* bit 0 is the page at start */
};

DEFINE_VECTOR(pmd_ranges, struct pmd_range);

struct pmd_layout {
	struct usage total;
	struct pmd_ranges *pmd_ranges; /* one list for each of the source's VMAs */
	size_t count;
};

/* along may be NULL. Its callbacks see the same tables and slices, down to along->lowest. */
int pmd_layout_read(struct source *source, struct pmd_layout *layout, const struct walker *along);
void pmd_layout_free(struct pmd_layout *layout);

/* Sums the PMD ranges that overlap span. Of the states, only swap is kept. */
struct usage pmd_ranges_usage(const struct pmd_ranges *pmd_ranges, struct span span);
/* Returns the address of the range's n-th present page, counted from 0. */
u64 pmd_range_present_page(const struct pmd_range *pmd_range, unsigned int n);

#endif
