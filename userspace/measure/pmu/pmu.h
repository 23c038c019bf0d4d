/* SPDX-License-Identifier: GPL-2.0-only */
/* The machine's PMUs, and opening perf events on whichever one a CPU has. */
#ifndef MEASURE_PMU_PMU_H
#define MEASURE_PMU_PMU_H

#include <sched.h>

#include "measure/pmu/events.h"
#include "measure/pmu/self_test_results.h"

struct core_pmu {
	u32 hybrid_type; /* its perf_event_attr.type on a hybrid CPU, else 0 */
	const struct core_events *events;
	struct core_checks checks;
};

struct pmu_cpu {
	bool online;
	enum core_type type;
};

struct pmu {
	struct cpu cpu;
	struct core_pmu cores[CORE_TYPES];
	struct pmu_cpu *cpus;
	int count; /* of possible CPUs */
	/* The kernel does not know this CPU, nor which counters can take which event. */
	bool lacks_constraints;
	/*
	 * On Haswell with SMT, a PEBS event makes x86_schedule_events() give both siblings half of their
	 * counters, which ends other users' pinned events. Asking for the method clears this.
	 */
	bool pebs_harms_others;
	u32 ibs_op_type; /* 0 without IBS */
	u32 ibs_fetch_type;
	bool ibs_counts_ops;
	/* An idle event that stays open; negative if there is no PMU. */
	int held_fd;
	double self_test_seconds;
};

#define for_each_core(core, of)                                                       \
	for (__auto_type core = (of)->cores; core < (of)->cores + CORE_TYPES; core++) \
		if (core->checks.pmu)

/* Finds the CPUs, their core types and their PMUs. A machine with no PMU is no failure. */
void pmu_discover(struct pmu *pmu);
void pmu_free(struct pmu *pmu);
/* Returns the names of the PMUs that can measure misses as a new string, or NULL if none. */
char *pmu_names(void);
/* Whether any hardware event can be opened. */
bool pmu_exists(const struct pmu *pmu);

static inline const struct core_pmu *pmu_core(const struct pmu *pmu, int cpu)
{
	return &pmu->cores[pmu->cpus[cpu].type];
}

/*
 * Moves the caller to a CPU of this core type, returns that CPU, and saves the old
 * affinity in *before for pmu_leave_core(). Fails if the cpuset has no such CPU.
 */
int pmu_enter_core(const struct pmu *pmu, const struct core_pmu *core, cpu_set_t **before);
void pmu_leave_core(const struct pmu *pmu, cpu_set_t *before);

/*
 * A user-mode event on one CPU. One of every task is never pinned: it would outrank a task's own
 * pinned events, which merge_sched_in() then puts in the error state for good.
 */
struct event_request {
	enum event event;
	enum method method; /* how it is sampled; METHOD_NONE only counts */
	u64 period;
	bool is_own; /* it counts this thread alone, and is pinned */
	pid_t thread; /* if set, it follows that and the threads that it starts, on all like cores */
	bool follows_children; /* and the processes too */
	bool has_ring; /* its samples go to a struct ring; with thread, it is of that one CPU */
	u32 frequency; /* samples a second, in the place of period */
	bool disabled;
	u32 wakeup_events; /* see union sampler_tag */
	const int *leader; /* the descriptor of its group's leader, or NULL */
};

/* The rest is in pmu_open.c. */

/* Opens the event and returns its descriptor, from which read() gives a struct reading. */
int pmu_open(const struct pmu *pmu, int cpu, const struct event_request *request);
/* Opens an event that counts nothing, for the buffer of that CPU. */
int pmu_open_ring_owner(int cpu);
/* Fails, as pmu_open() would, if the event has failed the self-test on this CPU's core type. */
int pmu_check_request(const struct pmu *pmu, int cpu, const struct event_request *request);
/* Returns the event's perf_event_attr.config, for reports. */
u64 pmu_config(const struct pmu *pmu, int cpu, const struct event_request *request);
/* Returns the smallest period of at least wanted that suits the method. */
u64 pmu_period(enum method method, double wanted);

/* Returns the method by which this core type samples the event, when method was chosen. */
enum method pmu_sampler_for(const struct core_pmu *core, enum method method, enum event event);

#endif
