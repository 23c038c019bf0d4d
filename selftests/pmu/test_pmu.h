/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A PMU that counts only what tests inject, and refuses what the real ones
 * refuse. It proves the path from perf_event_open() to the report; it cannot
 * prove that an encoding means on silicon what its vendor says.
 */
#ifndef PMU_TEST_PMU_H
#define PMU_TEST_PMU_H

#include <linux/perf_event.h>

#include "inject.h"

enum core {
	SKYLAKE,
	GOLDEN_COVE,
	GRACEMONT,
	ZEN,
	UNKNOWN_CORE,
	IBS_OP,
	IBS_FETCH
};

struct test_pmu {
	struct pmu pmu;
	enum core core;
	int cpu; /* the one that it serves, or -1 for all */
};

static inline enum core core_of(const struct perf_event *event)
{
	return container_of(event->pmu, struct test_pmu, pmu)->core;
}

/* events.c: what a config means on each core. */
#define CONFIG_INSTRUCTIONS 0x00c0
#define CONFIG_CYCLES 0x003c

/* Returns the raw config of an event, or an error if the core refuses it. */
s64 event_config(const struct perf_event *event);
bool event_is_fixed(const struct perf_event *event);
/* How far one miss moves the event. */
u64 event_step(const struct perf_event *event, const struct injection *miss);

/* pmu.c */
#define MAX_ACTIVE 32

struct active_events {
	struct perf_event *events[MAX_ACTIVE];
};

DECLARE_PER_CPU(struct active_events, active_events);

/* inject.c */
int inject_start(void);
void inject_stop(void);

#endif
