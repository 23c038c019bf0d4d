// SPDX-License-Identifier: GPL-2.0-only
#include "measure/pmu/schedule.h"

#include <unistd.h>

#include "profile/profile.h"

/* The mean length of a slot. Lengths are random, so that slots do not alias with the target. */
#define SLOT_SECONDS 0.02
/* Changing slots takes at most this share of the tool's time, however many CPUs there are. */
#define CHANGE_DUTY 0.1
/* The weight that earlier misses keep after each slot. */
#define MISS_DECAY 0.95

/* The share of the time for the extra events: walks by size, and walk cycles. */
#define EXTRAS_SHARE 0.15
/* The totals' share where they cannot stay on. It comes from the extras and the samplers. */
#define TOTALS_SHARE 0.40
/* Samplers divide their time in proportion to their misses, plus this minimum weight each. */
#define MIN_SAMPLER_SHARE 0.05

#define TOTALS (RANK_MISSES | EVENT_BIT(EVENT_INSTRUCTIONS))

void schedule_init(struct schedule *schedule, u32 counted)
{
	*schedule = (struct schedule){ .counted = counted, .slot = FREE_SLOT };
	schedule->seed[1] = getpid();
}

void schedule_age_misses(struct schedule *schedule)
{
	for (enum event event = 0; event < MISS_EVENTS; event++)
		schedule->recent_misses[event] *= MISS_DECAY;
}

void schedule_add_misses(struct schedule *schedule, enum event event, u64 misses)
{
	schedule->recent_misses[event] += misses;
}

/* Walk cycles are in a group that cycles leads, so the kernel runs both or neither. */
u32 schedule_counters(const struct schedule *schedule, int slot)
{
	enum event event = slot - FIRST_COUNTER_SLOT;

	if (slot == TOTALS_SLOT)
		return schedule->counted & TOTALS;
	if (slot < FIRST_COUNTER_SLOT || slot == FREE_SLOT ||
	    !(schedule->counted & ~TOTALS & EVENT_BIT(event)))
		return 0;
	return EVENT_BIT(event) |
	       (event_whole(event) == EVENT_CYCLES ? EVENT_BIT(EVENT_CYCLES) : 0);
}

/* Scales the shares from first up to end to add up to total. Returns their new sum. */
static double scale_shares(double *shares, int first, int end, double total)
{
	double sum = 0;

	for (int slot = first; slot < end; slot++)
		sum += shares[slot];
	for (int slot = first; sum && slot < end; slot++)
		shares[slot] *= total / sum;
	return sum ? total : 0;
}

static void share_time(const struct schedule *schedule, double *shares)
{
	const double *misses = schedule->recent_misses;
	double all = misses[EVENT_DTLB_LOAD] + misses[EVENT_DTLB_STORE] + misses[EVENT_ITLB];
	bool has_totals = schedule_counters(schedule, TOTALS_SLOT);
	double used;

	for (enum event event = 0; event < MISS_EVENTS; event++) {
		if (schedule->sampled & EVENT_BIT(event))
			shares[event] = MIN_SAMPLER_SHARE + (all ? misses[event] / all : 0);
	}
	for (int slot = FIRST_COUNTER_SLOT; slot < FREE_SLOT; slot++)
		shares[slot] = !!schedule_counters(schedule, slot);
	/* Load walk cycles say the most about the time that misses cost. */
	shares[FIRST_COUNTER_SLOT + EVENT_LOAD_WALK_CYCLES] *= 3;
	used = scale_shares(shares, 0, FIRST_COUNTER_SLOT,
			    SAMPLERS_SHARE - (has_totals ? TOTALS_SHARE - EXTRAS_SHARE : 0));
	used += scale_shares(shares, FIRST_COUNTER_SLOT, FREE_SLOT,
			     has_totals ? SAMPLERS_SHARE + EXTRAS_SHARE - used : EXTRAS_SHARE);
	shares[FREE_SLOT] = 1 - used;
}

/* Weighted round robin: the next slot is the one that is furthest behind its share. */
void schedule_next_slot(struct schedule *schedule, double seconds)
{
	double shares[SLOTS] = {};
	int next = FREE_SLOT;

	share_time(schedule, shares);
	/* A slot that overran, as when the tool was stopped, is not charged in full. */
	seconds = MIN(seconds, 2 * SLOT_SECONDS);
	schedule->owed[schedule->slot] -= seconds;
	for (int slot = FREE_SLOT; slot >= 0; slot--) {
		schedule->owed[slot] += shares[slot] * seconds;
		if (shares[slot] && schedule->owed[slot] >= schedule->owed[next])
			next = slot;
	}
	schedule->slot = next;
}

double schedule_slot_seconds(struct schedule *schedule, double change_seconds)
{
	double length = SLOT_SECONDS * (0.5 + erand48(schedule->seed));

	return MAX(length, MIN(change_seconds / CHANGE_DUTY, 10 * SLOT_SECONDS));
}
