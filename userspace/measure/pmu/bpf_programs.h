/* SPDX-License-Identifier: GPL-2.0-only */
/* The programs of misses.bpf.c: loading them, giving them events, and reading their maps. */
#ifndef MEASURE_PMU_BPF_PROGRAMS_H
#define MEASURE_PMU_BPF_PROGRAMS_H

#include "measure/pmu/pmu.h"
#include "proc/selector.h"

struct misses_bpf;
struct bpf_link;
struct bpf_map;
struct ring_buffer;

struct programs {
	const struct pmu *pmu;
	struct misses_bpf *bpf;
	struct misses_state *state;
	VECTOR(struct bpf_link *) links;
	bool is_portable;
	bool has_flushes;
	struct ring_buffer *ring;
	VECTOR(struct process_change) changes; /* see programs_read_changes() */
};

struct programs_plan {
	/* Which processes join those of programs_track(). NULL tracks every process. */
	const struct selector *selector;
	bool counts_only; /* nothing will be sampled */
	bool takes_stacks;
	bool tracks_only; /* nor counted, so nothing runs at context switches or flushes */
};

/*
 * Loads and attaches the programs, or returns NULL. They count nothing until programs_set_counted()
 * is called.
 */
struct programs *programs_load(const struct pmu *pmu, const struct programs_plan *plan);
void programs_free(struct programs *programs);

/* Starts or stops tracking a process. A selector's own process is tracked from the start. */
void programs_track(struct programs *programs, pid_t pid, bool is_tracked);
/* Returns a descriptor that can be read while there are changes to the tracked processes. */
int programs_changes_fd(const struct programs *programs);
/* Replaces programs->changes with those since the last call. */
void programs_read_changes(struct programs *programs);
/* Whether BPF has lacked room for these since the last call. */
bool programs_take_overflow(struct programs *programs, enum overflow overflow);

/* Attaches the programs that count and place every page fault. */
int programs_count_faults(struct programs *programs);
/* Opens a counting event, adds it to the BPF map of counters, and returns its descriptor. */
int programs_add_counter(struct programs *programs, int cpu, const struct event_request *request);
/* Opens a sampling event, attaches on_sample to it, and returns its descriptor. */
int programs_add_sampler(struct programs *programs, int cpu, const struct event_request *request);

/* Sets which events are counted, a bit for each. 0 ends the counting. */
void programs_set_counted(struct programs *programs, u32 events);
/* The samples of this event go to the next batch from now on. */
void programs_next_batch(struct programs *programs, enum event event);
/* Brings the totals, and the maps of threads and sites, up to date. */
void programs_catch_up(const struct programs *programs);
/* Brings the counts of running tasks up to date, and fills in each[] for every possible CPU. */
int programs_read_totals(const struct programs *programs, struct totals *each);
/* Returns the self-test's counters, in memory that is shared with BPF. */
struct self_test_samples *programs_self_test(struct programs *programs);
/* Whether the kernel flushes remote TLBs with AMD's INVLPGB, which has no tracepoint. */
bool programs_lack_broadcast_flushes(const struct programs *programs);

/* Both call visit for each element of a BPF hash map. The second also deletes it. */
typedef void (*element_fn)(void *data, const void *key, const void *value);
int programs_for_each_element(const struct bpf_map *map, element_fn visit, void *data);
int programs_take_each_element(const struct bpf_map *map, element_fn visit, void *data);

#endif
