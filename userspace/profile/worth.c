// SPDX-License-Identifier: GPL-2.0-only
#include "profile/worth.h"

#include <math.h>

/* Shares of less CPU time than this, in seconds, would mean nothing. */
#define LEAST_CPU_TIME 0.001
/* 2M pages that save less than this share of a cost gain nothing. */
#define LEAST_GAIN 0.1
/* Faults are timed on one range, again and again. A program's own find the caches cold. */
#define FAULT_FACTOR 2

/* Returns why the profile has no CPU time to take shares of, or NULL. */
static const char *why_no_time(const struct profile *profile)
{
	const struct event_result *faults = &profile->events[EVENT_FAULTS];

	if (!profile->seconds)
		return "--duration is 0";
	if (faults->count.status == COUNT_UNAVAILABLE && !profile->has_cpu_time)
		return faults->reason ?: "its CPU time was not measured";
	if (!profile->has_cpu_time)
		return "the recording is from an older pagewalk";
	return profile->cpu_seconds < LEAST_CPU_TIME ? "it was idle while it was measured" : NULL;
}

/*
 * The upper end of the interval, since the result is a ceiling. Its allowance for the time that a
 * clear took from the program is left out: that is large only where walks overlap, and so are cheap.
 */
static double most_misses(const struct profile *profile)
{
	struct miss_rate rate = miss_rate_of(profile);

	return fmax(rate.per_second, (rate.per_second + rate.error) * (1 - profile->slowed_share)) *
	       profile->seconds;
}

static double saved_faults(const struct profile *profile)
{
	double faults = count_estimate(&profile->events[EVENT_FAULTS].count);

	return profile->has_first_touches && faults > profile->first_touches ?
		       profile->first_touches :
		       faults;
}

/* Of the cycles in user mode, and so no less than the share of all its cycles. */
static double walk_cycle_share(const struct profile *profile)
{
	double share = 0;

	if (!profile->events[EVENT_LOAD_WALK_CYCLES].ratio.whole)
		return NAN;
	for (enum event event = EVENT_LOAD_WALK_CYCLES; event <= EVENT_ITLB_WALK_CYCLES; event++) {
		const struct ratio *ratio = &profile->events[event].ratio;

		if (ratio->whole)
			share += (double)ratio->part / ratio->whole;
	}
	return fmin(share, 1);
}

enum calibration_scope worth_costs_needed(const struct profile *profile)
{
	if (why_no_time(profile))
		return CALIBRATE_NOTHING;
	if (most_misses(profile) > 0)
		return CALIBRATE_ALL;
	return saved_faults(profile) > 0 ? CALIBRATE_FAULTS : CALIBRATE_NOTHING;
}

bool worth_needs_hot_walk(const struct profile *profile)
{
	return worth_costs_needed(profile) == CALIBRATE_ALL && isnan(walk_cycle_share(profile));
}

/* Samples miss some of a hot range, so all from a VMA's first to its last counts. */
static struct span hot_span(const struct vma_profile *vma_profile)
{
	struct span span = {};

	vector_for_each(range, &vma_profile->sampled_ranges) {
		if (range->returns || range->samples[EVENT_DTLB_LOAD] ||
		    range->samples[EVENT_DTLB_STORE] || range->samples[EVENT_ITLB])
			span = (struct span){ span.end ? span.start : range->start, range->end };
	}
	return span;
}

u64 worth_hot_bytes(const struct profile *profile)
{
	enum method method = profile_method(profile, RANK_MISSES);
	u64 pages = 0;

	vector_for_each(vma_profile, &profile->vmas) {
		struct span span = method == METHOD_NONE || method == METHOD_IP ?
					   vma_span(&vma_profile->vma) :
					   hot_span(vma_profile);

		pages += pmd_ranges_usage(&vma_profile->pmd_ranges, span).pages[PW_PTE];
	}
	return pages * PAGE_BYTES;
}

bool calibration_walks_gain_nothing(const struct calibration *calibration)
{
	return calibration->small.has_walks && calibration->huge.has_walks &&
	       calibration->huge.walk_ns >= (1 - LEAST_GAIN) * calibration->small.walk_ns;
}

static double share_of_time(const struct profile *profile, double events, double ns)
{
	return fmin(events * ns / 1e9 / profile->cpu_seconds, 1);
}

static void set_walks(struct worth *worth, const struct profile *profile)
{
	const struct hot_walk *hot = &profile->calibration.hot;
	double misses = most_misses(profile), counted = walk_cycle_share(profile);

	if (!isnan(counted)) {
		worth->basis = BASIS_CYCLES;
		worth->walk_share = counted;
	} else if (isnan(misses)) {
		worth->why_no_walks = profile_why_unplaced(profile);
	} else if (misses && !hot->ns) {
		worth->why_no_walks = *hot->reason ? hot->reason : "it was not timed";
	} else {
		worth->basis = BASIS_MISS_RATE;
		worth->walk_share = share_of_time(profile, misses, hot->ns);
		/* A smaller part that is so hot keeps its entries cached, and is overcharged here. */
		worth->walks_are_lower_bound = miss_rate_of(profile).is_mostly_lower_bound;
	}
}

static void set_faults(struct worth *worth, const struct profile *profile)
{
	const struct calibration *calibration = &profile->calibration;
	const struct event_result *result = &profile->events[EVENT_FAULTS];
	double faults = saved_faults(profile);
	double after_ns = calibration->huge.has_faults ? calibration->huge.fault_ns : 0;

	if (isnan(faults)) {
		worth->why_no_faults = result->reason ?: "they were not counted";
	} else if (faults && !calibration->small.has_faults) {
		worth->why_no_faults = calibration->small.reason;
	} else {
		worth->basis = BASIS_FAULTS;
		worth->fault_share = share_of_time(
			profile, faults,
			fmax(FAULT_FACTOR * calibration->small.fault_ns - after_ns, 0));
	}
}

struct worth worth_of(const struct profile *profile)
{
	struct worth worth = { .ceiling = NAN, .walk_share = NAN, .fault_share = NAN };
	double known;

	worth.why_no_walks = why_no_time(profile);
	worth.why_no_faults = worth.why_no_walks;
	if (worth.why_no_walks)
		return worth;
	set_faults(&worth, profile);
	set_walks(&worth, profile);
	known = fmax(worth.fault_share, 0) + fmax(worth.walk_share, 0);
	if (!worth.why_no_walks && !worth.why_no_faults && !worth.walks_are_lower_bound &&
	    known < 1)
		worth.ceiling = known;
	if (known >= WORTH_SHARE)
		worth.action = WORTH_TRY;
	else if (!isnan(worth.ceiling))
		worth.action = WORTH_LEAVE;
	return worth;
}
