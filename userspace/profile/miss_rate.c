// SPDX-License-Identifier: GPL-2.0-only
#include "profile/worth.h"

#include <math.h>

#include "profile/regions.h"

struct miss_rate miss_rate_of(const struct profile *profile)
{
	double instructions = count_estimate(&profile->events[EVENT_INSTRUCTIONS].count);
	struct miss_rate rate = { .per_1000_instructions = NAN };
	struct estimate misses = {};

	for (int event = 0; event < SAMPLED_EVENTS; event++) {
		const struct count *count = &profile->events[event].count;

		if (RANK_MISSES & 1U << event && count_is_known(count)) {
			misses.events += count_estimate(count);
			rate.is_exact = (rate.is_exact || !rate.is_counted) &&
					count->status == COUNT_EXACT;
			rate.is_counted = true;
		}
	}
	if (rate.is_counted)
		rate.per_1000_instructions = 1000 * misses.events / instructions;
	else if (profile_method(profile, RANK_MISSES) != METHOD_NONE)
		misses = regions_all_misses(profile);
	else
		misses.events = NAN;
	rate.per_second = misses.events / profile->seconds;
	rate.error = rate.is_counted ? 0 : estimate_error(&misses) / profile->seconds;
	rate.lower_bound = misses.lower_bound;
	rate.is_mostly_lower_bound = misses.saturated > misses.events / 2;
	return rate;
}
