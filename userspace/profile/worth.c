// SPDX-License-Identifier: GPL-2.0-only
#include "profile/worth.h"

#include <math.h>

/* Shares of less CPU time than this, in seconds, would mean nothing. */
#define LEAST_CPU_TIME 0.001
/* 2M pages that save less than this share of a cost gain nothing. */
#define LEAST_GAIN 0.1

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

/* The upper end of the interval, since the result is a ceiling. */
static double most_misses(const struct profile *profile)
{
	struct miss_rate rate = miss_rate_of(profile);

	return (rate.per_second + rate.error) * profile->seconds;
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
	return count_estimate(&profile->events[EVENT_FAULTS].count) > 0 ? CALIBRATE_FAULTS :
									  CALIBRATE_NOTHING;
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
	const struct page_costs *small = &profile->calibration.small;
	double misses = most_misses(profile), counted = walk_cycle_share(profile);

	if (!isnan(counted)) {
		worth->basis = BASIS_CYCLES;
		worth->walk_share = counted;
	} else if (isnan(misses)) {
		worth->why_no_walks = profile_why_unplaced(profile);
	} else if (misses && !small->has_walks) {
		worth->why_no_walks = *small->reason ? small->reason : "it was not timed";
	} else {
		worth->basis = BASIS_MISS_RATE;
		worth->walk_share = share_of_time(profile, misses, small->walk_ns);
		worth->walks_are_lower_bound = miss_rate_of(profile).lower_bound;
	}
	worth->walks_gain_nothing = !worth->why_no_walks &&
				    calibration_walks_gain_nothing(&profile->calibration);
}

/* Every fault is taken for one that a huge page would save. */
static void set_faults(struct worth *worth, const struct profile *profile)
{
	const struct calibration *calibration = &profile->calibration;
	const struct event_result *result = &profile->events[EVENT_FAULTS];
	double faults = count_estimate(&result->count);
	double after_ns = calibration->huge.has_faults ? calibration->huge.fault_ns : 0;

	if (isnan(faults)) {
		worth->why_no_faults = result->reason ?: "they were not counted";
	} else if (faults && !calibration->small.has_faults) {
		worth->why_no_faults = calibration->small.reason;
	} else {
		worth->basis = BASIS_FAULTS;
		worth->fault_share = share_of_time(profile, faults,
						   fmax(calibration->small.fault_ns - after_ns, 0));
	}
}

struct worth worth_of(const struct profile *profile)
{
	struct worth worth = { .ceiling = NAN, .walk_share = NAN, .fault_share = NAN };
	bool is_complete;

	worth.why_no_walks = why_no_time(profile);
	worth.why_no_faults = worth.why_no_walks;
	if (worth.why_no_walks)
		return worth;
	set_faults(&worth, profile);
	set_walks(&worth, profile);
	if (worth.basis == BASIS_NONE)
		return worth;
	worth.ceiling = worth.why_no_faults ? 0 : worth.fault_share;
	if (!worth.why_no_walks && !worth.walks_gain_nothing)
		worth.ceiling = fmin(worth.ceiling + worth.walk_share, 1);
	is_complete = !worth.why_no_walks && !worth.why_no_faults &&
		      (worth.walks_gain_nothing || !worth.walks_are_lower_bound);
	if (worth.ceiling >= WORTH_SHARE)
		worth.action = WORTH_TRY;
	else if (is_complete)
		worth.action = WORTH_LEAVE;
	return worth;
}
