/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Reads BPF's sums of stalls. Timing a minor fault adds a fifth to it, so while a CPU does little
 * else, they are timed only for a share of the time. The rest are counted, and get the mean.
 */
#ifndef MEASURE_STALLS_TOTALS_H
#define MEASURE_STALLS_TOTALS_H

#include "measure/stalls/hooks.h"

/* It starts as zero but for hooks. */
struct totals_reader {
	struct hooks *hooks;
	bool may_skip; /* it is read many times a second */
	struct stall_totals *each; /* for each CPU, at the last reading */
	double read_at;
	double skips_until; /* 0 while every fault is timed */
	double mean_ns[STALL_KINDS];
};

/* Returns what is new since the last call. */
struct stall_sums totals_take(struct totals_reader *reader);

#endif
