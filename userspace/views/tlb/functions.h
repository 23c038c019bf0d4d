/* SPDX-License-Identifier: GPL-2.0-only */
/* Who misses: the functions of a whole measurement, and the functions and threads of a region. */
#ifndef VIEWS_TLB_FUNCTIONS_H
#define VIEWS_TLB_FUNCTIONS_H

#include "output/json.h"
#include "profile/regions.h"

/* Adds the lists functions and threads, the heaviest first, with their shares of the region. */
void tlb_put_who(json_object *row, const struct profile *profile, unsigned int ranking,
		 const struct region *region);
/* Prints those lists of a region's row, after its label. */
void tlb_print_who(json_object *row);
/* Lists the functions, and says why any has no name. */
void tlb_show_functions(const struct profile *profile, unsigned int ranking, size_t limit);

#endif
