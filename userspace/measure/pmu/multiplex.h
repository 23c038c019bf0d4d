/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Multiplexes the samplers and the extra events: opens them on each CPU, enables them in the time
 * slots that schedule.c chooses, and accounts for their time. Intel has four counters for TLB
 * events, and the totals keep three. The kernel's own rotation would divide the fourth evenly among
 * ten events, and as perf_event_sched_in() schedules per-CPU events before a task's, "perf stat -p"
 * would never get it.
 */
#ifndef MEASURE_PMU_MULTIPLEX_H
#define MEASURE_PMU_MULTIPLEX_H

#include "measure/pmu/bpf_programs.h"
#include "measure/pmu/failed_cpus.h"

/* Sums over the slots that have ended. Every field is a u64, for add_sums(). */
struct multiplex_sums {
	u64 on_cpu_ns;
	u64 sampled_ns[MISS_EVENTS]; /* of that time, how long each sampler had a counter */
	struct ratio ratios[EVENTS];
};

struct multiplexer {
	struct programs *programs;
	enum method method; /* METHOD_NONE if misses are not sampled */
	u32 counted; /* a bit for each event that is counted in slots */
	struct failed_cpus *uncounted; /* the caller's, one for each event */
	struct failed_cpus unsampled[MISS_EVENTS];
	u64 periods[MISS_EVENTS]; /* the latest; 0 if no CPU has the sampler */
	struct multiplex_sums sums;
	struct multiplex_state *state;
};

/* The caller sets the first four fields. Events are opened on a CPU once the target runs there. */
void multiplex_start(struct multiplexer *multiplexer);
/* Ends a slot and begins the next. Returns the time at which to call it again. */
double multiplex_step(struct multiplexer *multiplexer);
void multiplex_stop(struct multiplexer *multiplexer);
void multiplex_free(struct multiplexer *multiplexer);

/* Returns kernel.perf_event_max_sample_rate, above which samplers are throttled, or 0. */
u32 multiplex_max_sample_rate(void);

#endif
