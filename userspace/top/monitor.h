/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps the overview of processes up to date. It counts misses, and never samples them. */
#ifndef TOP_MONITOR_H
#define TOP_MONITOR_H

#include "measure/pmu/counters.h"
#include "top/overview.h"

struct monitor {
	const struct selector *selector; /* NULL is every process */
	struct overview overview;
	struct pmu pmu;
	struct counters *counters; /* NULL while no misses are counted */
	double counted_since;
	bool has_listed;
};

/* Fails if no process can be read. Call monitor_close() even after a failure. */
int monitor_open(struct monitor *monitor, const struct selector *selector, enum source_kind kind);
void monitor_close(struct monitor *monitor);

/* Starts counting misses. On failure the overview's events hold the reason as well. */
int monitor_start_counting(struct monitor *monitor);
/* Closes the counters. The overview's events are then unavailable, for this reason. */
void monitor_stop_counting(struct monitor *monitor, const char *reason);

/*
 * Lists the processes and walks the new ones. Then it walks the rest, stalest first, for up to that
 * many seconds.
 */
void monitor_read_layouts(struct monitor *monitor, double seconds);
/* Sets the rates, over the time since the last call or the start of counting. */
void monitor_read_counts(struct monitor *monitor);

#endif
