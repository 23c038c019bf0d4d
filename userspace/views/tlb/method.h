/* SPDX-License-Identifier: GPL-2.0-only */
/* Shows how a profile's misses were attributed to addresses, and how far to trust that. */
#ifndef VIEWS_TLB_METHOD_H
#define VIEWS_TLB_METHOD_H

#include "output/json.h"
#include "profile/estimate.h"

/* Adds method, and the fields that say how it went. */
void tlb_put_method(json_object *fields, const struct profile *profile, unsigned int ranking);
/* Prints the same as text. total is the estimate for all regions together. */
void tlb_print_method(const struct profile *profile, unsigned int ranking,
		      const struct estimate *total);
/* Adds cleared_by and clear_refs, which are null unless was_used. */
void tlb_put_clearing(json_object *fields, bool was_used, enum clearing_way way,
		      const struct clearing_stalls *stalls);
/* Returns a new sentence on the memory that Accessed bits could not track, or NULL if it is little. */
char *tlb_describe_untracked(const struct profile *profile);
/* Says what a measurement by Accessed bits cost the target, and what it could not see. */
void tlb_print_clearing(const struct profile *profile);

#endif
