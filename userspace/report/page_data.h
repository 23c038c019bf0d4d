/* SPDX-License-Identifier: GPL-2.0-only */
/* What the visual report draws. page/types.d.ts describes it. */
#ifndef REPORT_PAGE_DATA_H
#define REPORT_PAGE_DATA_H

#include "advice/advice.h"
#include "output/json.h"
#include "report/drawn.h"

json_object *report_data(const struct drawn *drawn, const struct profile *profile,
			 unsigned int ranking, const struct advice *advice);

json_object *report_layout(const struct drawn *drawn, const struct drawn_process *process,
			   const struct profile *profile, unsigned int ranking);

/* Returns the events that the page is about: misses if they were measured, and perhaps faults. */
unsigned int report_ranking(const struct profile *profile);
/* Adds the method, placed, regions, by_label, by_process and by_program. */
void report_put_shares(json_object *data, const struct profile *profile, unsigned int ranking,
		       const struct drawn *drawn);

/* Returns the list of flame graphs, which is empty without stacks. */
json_object *report_flames(const struct profile *profile, const struct drawn *drawn);

/* Writes to the output stream, and releases data. */
void report_write_html(json_object *data);
/* Returns NULL if they were not timed. command is that which was run, or NULL. */
json_object *report_stalls(const struct profile *profile, char *const *command);

#endif
