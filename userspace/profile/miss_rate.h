/* SPDX-License-Identifier: GPL-2.0-only */
/* A process's TLB misses per second: counted if the PMU allows, and otherwise estimated. */
#ifndef PROFILE_MISS_RATE_H
#define PROFILE_MISS_RATE_H

#include "profile/profile.h"

struct miss_rate {
	double per_second; /* NAN if unmeasured */
	double error;
	double per_1000_instructions;
	bool is_counted;
	bool is_exact; /* counted, and not multiplexed */
	bool lower_bound;
};

struct miss_rate miss_rate_of(const struct profile *profile);

#endif
