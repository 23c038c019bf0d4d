/* SPDX-License-Identifier: GPL-2.0-only */
/* What summary --folios adds. */
#ifndef LAYOUT_FOLIOS_OUTPUT_H
#define LAYOUT_FOLIOS_OUTPUT_H

#include "capture/capture.h"
#include "output/json.h"
#include "pagetable/folio_sizes.h"

struct folio_summary {
	struct folio_sizes sizes;
	const char *reason; /* why they are unavailable, or NULL */
};

/* The result points into the process. seen is as for folio_sizes_read(). */
struct folio_summary folio_summary_read(struct captured *process, struct seen_pages *seen);
/* Adds folio_bytes, large_folio_bytes and folios: of one VMA, or with NULL of them all. */
void folio_summary_put(json_object *fields, const struct folio_summary *summary,
		       const struct vma *vma);
/* Prints the table of the whole process. */
void folio_summary_print(const struct folio_summary *summary);

#endif
