/* SPDX-License-Identifier: GPL-2.0-only */
/* Chooses which events the multiplexer enables in each time slot, and for how long. */
#ifndef MEASURE_PMU_SCHEDULE_H
#define MEASURE_PMU_SCHEDULE_H

#include "bpf/misses.h"
#include "util/base.h"

/* The samplers' share of the time. At least 15% stays free for other users of perf. */
#define SAMPLERS_SHARE 0.70

#define EVENT_BIT(event) (1U << (event))

/* A sampler's slot has the number of its event. One slot for each counted event follows. */
enum {
	FIRST_COUNTER_SLOT = MISS_EVENTS,
	TOTALS_SLOT = FIRST_COUNTER_SLOT + EVENTS, /* all the totals, if they cannot stay on */
	FREE_SLOT, /* nothing is enabled */
	SLOTS
};

struct schedule {
	u32 counted; /* a bit for each event that is counted in slots */
	u32 sampled; /* a bit for each event that has a sampler on some CPU */
	int slot; /* the current one */
	double owed[SLOTS]; /* the seconds that each slot is due, less those that it has had */
	double recent_misses[MISS_EVENTS]; /* a decaying sum, which divides the samplers' time */
	unsigned short seed[3];
};

/* Starts in FREE_SLOT, with no samplers. */
void schedule_init(struct schedule *schedule, u32 counted);
/* At the end of a slot, the caller ages the earlier misses and then adds the slot's own. */
void schedule_age_misses(struct schedule *schedule);
void schedule_add_misses(struct schedule *schedule, enum event event, u64 misses);
/* Charges the current slot for the seconds that it ran, and sets schedule->slot to the next. */
void schedule_next_slot(struct schedule *schedule, double seconds);
/* Returns how long to run the new slot, given how long it took to change to it. */
double schedule_slot_seconds(struct schedule *schedule, double change_seconds);
/* Returns a bit for each event that is counted in the slot. */
u32 schedule_counters(const struct schedule *schedule, int slot);

#endif
