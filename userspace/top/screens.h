/* SPDX-License-Identifier: GPL-2.0-only */
/* What top shows: its list as text, JSON or metrics, and its full-screen views. */
#ifndef TOP_SCREENS_H
#define TOP_SCREENS_H

#include "measure/measure.h"
#include "output/listing.h"
#include "top/monitor.h"
#include "top/overview.h"

extern const struct column overview_columns[];

enum grouping {
	BY_PROCESS,
	BY_CGROUP,
	GROUPINGS
};

/* Returns an empty listing that is sorted by misses, or by --sort. */
struct listing overview_listing(void);
/* Replaces the listing's rows, and sorts them. */
void overview_list(struct listing *listing, const struct overview *overview,
		   enum grouping grouping);

void overview_print(const struct overview *overview, enum grouping grouping);
/* Shows the totals and up to limit rows. JSON always has all of them. */
void overview_show(const struct overview *overview, const struct listing *listing,
		   enum grouping grouping, size_t limit);

/* Writes the metrics of up to limit rows. Unknown values are left out. */
void prometheus_show(const struct overview *overview, const struct listing *listing,
		     enum grouping grouping, size_t limit);

/* Runs the live view until the user quits. method is how what is opened is sampled. */
int top_live(struct monitor *monitor, double interval, enum method method, enum grouping grouping);

/*
 * Shows the target until a key closes it, and returns that key, or FAILED. The plan gives the
 * selector, kind, method and interval. cgroup is the target's path, or NULL for a process.
 */
int top_open(const struct measurement *plan, const char *cgroup);

#endif
