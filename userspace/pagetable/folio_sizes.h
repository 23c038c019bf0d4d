/* SPDX-License-Identifier: GPL-2.0-only */
/* Resident memory by the size of the folios that hold it, which no page-table entry shows. */
#ifndef PAGETABLE_FOLIO_SIZES_H
#define PAGETABLE_FOLIO_SIZES_H

#include "pagetable/seen_pages.h"

/* How one VMA maps a folio. Recordings store the values: add at the end only. */
enum folio_fit {
	FOLIO_HUGE_ENTRY, /* whole, by one PMD or PUD entry */
	FOLIO_ALIGNED, /* whole and in order, by PTEs, at a multiple of its size */
	FOLIO_UNALIGNED, /* the same, at any other address */
	FOLIO_PARTIAL,
	FOLIO_FITS
};

/* The bytes that one VMA maps of the folios of one size and kind. */
struct folio_row {
	u64 vma_start;
	unsigned int order;
	bool is_anonymous; /* shared memory counts as a file */
	u64 bytes[FOLIO_FITS];
};

/* In the order of their VMAs. The zero pages and device memory are in no row. */
struct folio_sizes {
	VECTOR(struct folio_row);
	bool counts_shared_once; /* it leaves out the pages that earlier processes of a set map */
};

/* Walks the tables, less the pages in seen, if any. sizes needs freeing even after a failure. */
int folio_sizes_read(struct source *source, struct seen_pages *seen, struct folio_sizes *sizes);
/* Returns the row of this VMA, size and kind, which it adds if need be. No later VMA has any. */
struct folio_row *folio_sizes_row(struct folio_sizes *sizes, struct folio_row key);

#endif
