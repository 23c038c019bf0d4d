/* SPDX-License-Identifier: GPL-2.0-only */
/* The miss report: where the misses are, by region. */
#ifndef VIEWS_TLB_REGIONS_H
#define VIEWS_TLB_REGIONS_H

#include "output/table.h"
#include "profile/regions.h"

extern const struct column tlb_region_columns[];

/* Adds the fields share, share_low, share_high and share_is_rough. */
void tlb_put_share(json_object *row, const struct estimate *part, const struct estimate *whole);
/* Returns those fields of a row as the SHARE column shows them, in a new string. */
char *tlb_share_text(json_object *row);
json_object *tlb_samples_by_event(const struct profile *profile, const u64 *samples);
/* Adds the fields of tlb_put_method(), and the total rate as "placed". */
void tlb_put_ranking(json_object *fields, const struct profile *profile, unsigned int ranking,
		     const struct regions *regions);
json_object *tlb_region_row(const struct profile *profile, unsigned int ranking,
			    const struct regions *regions, const struct region *region);

/* Shows the whole report. limit is the number of regions in text; 0 is all. */
void tlb_show(const struct profile *profile, unsigned int ranking, size_t limit);

/* Writes the row of an interval that has just ended. *table starts as NULL. */
void tlb_show_interval(struct table **table, const struct profile *recent, unsigned int ranking,
		       double elapsed);

#endif
