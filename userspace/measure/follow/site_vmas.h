/* SPDX-License-Identifier: GPL-2.0-only */
/* Finds the VMAs that a stored site's address and instruction were in. */
#ifndef MEASURE_FOLLOW_SITE_VMAS_H
#define MEASURE_FOLLOW_SITE_VMAS_H

#include "measure/follow/sample_store.h"
#include "measure/follow/tracker.h"

#define UNNAMED_FILE "[file]"

/* Sorts the sites into the order in which to look them up, and finds the VMAs of their code. */
void site_vmas_prepare(struct tracker *tracker, const struct programs *programs,
		       struct stored_sites *sites);
/* Both may return NULL. The result is valid until the next call. */
struct tracked_vma *site_vma(struct tracker *tracker, const struct programs *programs,
			     const struct stored_site *site);
struct tracked_vma *site_code_vma(struct tracker *tracker, const struct stored_site *site);

/* A VMA grows at its ends, so the middle of a range is likeliest to have been walked. */
static inline u64 site_address(const struct stored_site *site)
{
	return (site->key.start + site->key.end) / 2 & -PAGE_BYTES;
}

#endif
