/* SPDX-License-Identifier: GPL-2.0-only */
/* Loads the BPF programs, gives them their perf events, and reads the counts. */
#ifndef MISSES_COUNTERS_H
#define MISSES_COUNTERS_H

#include "misses/pmu.h"

struct misses_bpf;
struct bpf_link;

struct counters {
	const struct pmu *pmu;
	struct misses_bpf *bpf;
	VECTOR(int) fds;
	VECTOR(struct bpf_link *) links;
	u32 opened; /* a bit for each event that some CPU counts */
	char *reasons[EVENTS]; /* why an event is missing, or on which CPUs */
	u64 periods[SAMPLED_EVENTS];
	bool has_flushes;
	struct totals reported; /* as of the last read of recent counts */
};

struct counters_plan {
	pid_t pid; /* 0 for every process */
	bool children;
	enum method method; /* pebs, ibs or ip sample misses; the rest do not */
	bool counts_only; /* not even faults are sampled */
};

/* Counting begins here. NULL on failure. */
struct counters *counters_start(const struct pmu *pmu, const struct counters_plan *plan);
/* Ends it, and leaves what was gathered to be read. */
void counters_stop(struct counters *counters);
void counters_free(struct counters *counters);

/* Sets events and flushes: since the start, or since the last recent read. */
void counters_read(struct counters *counters, bool recent, struct profile *profile);
/* Adds the threads. With take, their counts start again from 0. */
void counters_read_threads(struct counters *counters, bool take, struct profile *profile);

/* Calls visit for each element of a BPF hash map. */
struct bpf_map;
typedef void (*element_fn)(void *data, const void *key, const void *value);
void for_each_element(const struct bpf_map *map, element_fn visit, void *data);

#endif
