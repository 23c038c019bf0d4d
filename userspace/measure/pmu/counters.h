/* SPDX-License-Identifier: GPL-2.0-only */
/* The PMU events and page faults of one measurement, from its start to their counts. */
#ifndef MEASURE_PMU_COUNTERS_H
#define MEASURE_PMU_COUNTERS_H

#include "measure/pmu/multiplex.h"

/* How many events one unit of a sample's period stands for, on one CPU. */
struct sample_scales {
	double of[SAMPLED_EVENTS];
};

struct counters {
	struct programs *programs;
	u32 counted; /* a bit for each event that some CPU counts */
	struct failed_cpus uncounted[EVENTS];
	struct multiplexer multiplexer;
	VECTOR(struct thread_counts) ended_threads;
	u64 thread_moves;
	/* These are as of the last read of recent counts. */
	struct totals *reported; /* for each CPU */
	struct multiplex_sums reported_slots;
	struct sample_scales *scales; /* for each CPU and then each core type */
};

/*
 * Starts counting, after the self-test, and takes ownership of programs. The pebs, ibs and ip
 * methods also sample misses. With counts_only, only the PMU's totals are counted, and
 * counters_step() need not be called.
 */
struct counters *counters_start(struct programs *programs, enum method method, bool counts_only);
/* Moves on to the next multiplexing slot, and returns the time at which to call it again. */
double counters_step(struct counters *counters);
/* Stops counting. The results can still be read. */
void counters_stop(struct counters *counters);
void counters_free(struct counters *counters);

/*
 * Sets the profile's events and flushes: since the start or, with recent, since the last read with
 * recent. This and the next are in counters_read.c.
 */
void counters_read(struct counters *counters, bool recent, struct profile *profile);
/* Adds each thread's counts to the profile. With take, they start again from 0. */
int counters_read_threads(struct counters *counters, bool take, struct profile *profile);
/* Makes room in BPF's map, when many threads have exited: moves them to ended_threads. */
void counters_retire_threads(struct counters *counters);

/* It is exact if the event ran for the whole time. */
struct count count_of_reading(const struct reading *reading, u64 whole_ns);

static inline void add_words(void *sum, const void *more, size_t size, int sign)
{
	for (size_t i = 0; i < size / sizeof(u64); i++)
		((u64 *)sum)[i] += sign * ((const u64 *)more)[i];
}

/* Adds or subtracts structs whose fields are all u64 sums. */
#define add_sums(sum, more, sign) add_words(sum, more, sizeof(*(sum)), sign)

int flush_causes_read(const struct programs *programs, struct flush_causes *causes);

#endif
