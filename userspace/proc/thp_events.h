/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What it took to find huge pages. The kernel counts stalls and fallbacks for the whole machine
 * only: a cgroup's memory.stat has neither.
 */
#ifndef PROC_THP_EVENTS_H
#define PROC_THP_EVENTS_H

#include "util/base.h"

/* Recordings store the counts in this order: add at the end only. */
enum thp_event {
	THP_EVENT_STALLS, /* allocations that ran direct compaction */
	THP_EVENT_FAILED_STALLS,
	THP_EVENT_ALLOCATIONS, /* of 2M, for anonymous and shared memory */
	THP_EVENT_FALLBACKS,
	THP_EVENT_MTHP_FALLBACKS, /* from the sizes below 2M */
	THP_EVENTS
};

/* All zero is "not measured". */
struct thp_events {
	bool is_known[THP_EVENTS];
	u64 counts[THP_EVENTS];
};

/* Returns the counts since boot. */
struct thp_events thp_events_read(void);
struct thp_events thp_events_between(const struct thp_events *before,
				     const struct thp_events *after);

#endif
