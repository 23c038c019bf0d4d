/* SPDX-License-Identifier: GPL-2.0-only */
/* Which raw events each CPU has, beyond the kernel's generic ones. */
#ifndef MEASURE_PMU_EVENTS_H
#define MEASURE_PMU_EVENTS_H

#include "bpf/misses.h"
#include "proc/cpu.h"

/* A hybrid CPU has a PMU for each type of core. */
enum core_type {
	CORE_MAIN, /* "cpu" or "cpu_core" */
	CORE_ATOM, /* "cpu_atom" */
	CORE_LOWPOWER, /* "cpu_lowpower" */
	CORE_TYPES
};

/* In counting[]: the core has no such event, and the generic one must not stand in for it. */
#define NO_EVENT 0xffffffffU

/* A raw config is cmask << 24 | umask << 8 | event. */
struct core_events {
	const char *name; /* of the core, for bug reports */
	/* 0 means the kernel's generic event, if there is one. */
	u32 counting[EVENTS];
	/* PEBS events that give the address of a miss; 0 for none. */
	u32 precise[EVENT_ITLB + 1];
	bool stores_count_as_loads;
};

/*
 * The config1 that makes Intel's FRONTEND_RETIRED mean a second-level miss. The E-cores' event
 * needs none, and x86_pmu_extra_regs() ignores it there.
 */
#define FRONTEND_STLB_MISS 0x15

/* Returns the events of this CPU's core type, or NULL if the table does not know the CPU. */
const struct core_events *events_of(const struct cpu *cpu, enum core_type type);

/*
 * Returns the events to try on a CPU that the table does not know: those of its predecessors,
 * likeliest first, ending in NULL. Each needs a self-test. The last has only generic events.
 */
const struct core_events *const *events_to_try(const struct cpu *cpu, enum core_type type);

#endif
