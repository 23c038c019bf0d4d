/* SPDX-License-Identifier: GPL-2.0-only */
/* Which raw events each CPU has, beyond the kernel's generic ones. */
#ifndef MISSES_EVENTS_H
#define MISSES_EVENTS_H

#include "bpf/misses.h"
#include "source/cpu.h"

/* A raw config is cmask << 24 | umask << 8 | event; 0 stands for none. */
struct core_events {
	/* Where this has none, the three misses use the generic events. */
	u32 counting[EVENTS];
	/* PEBS events that give the address of a miss. */
	u32 precise[EVENT_ITLB + 1];
	bool stores_count_as_loads;
};

/* The config1 that makes Intel's FRONTEND_RETIRED mean a second-level miss. */
#define FRONTEND_STLB_MISS 0x15

/* Never NULL: an unknown CPU has no raw events. atom picks a hybrid's E-cores. */
const struct core_events *events_of(const struct cpu *cpu, bool atom);

#endif
