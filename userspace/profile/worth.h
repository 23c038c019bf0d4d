/* SPDX-License-Identifier: GPL-2.0-only */
/* Whether huge pages are worth it: a ceiling on the CPU time that they could save. */
#ifndef PROFILE_WORTH_H
#define PROFILE_WORTH_H

#include "profile/profile.h"

/* Below this share of its CPU time, a program is best left as it is. */
#define WORTH_SHARE 0.01

enum worth_action {
	WORTH_UNKNOWN, /* what was measured is small, but something was not measured */
	WORTH_LEAVE,
	WORTH_TRY,
	WORTH_ACTIONS
};

enum worth_basis {
	BASIS_NONE,
	BASIS_FAULTS, /* page faults alone */
	BASIS_MISS_RATE, /* and misses times the cost of a walk */
	BASIS_CYCLES, /* and the counted share of cycles in walks */
	BASES
};

/* Shares are of the target's CPU time, and NAN if unavailable. Reasons point into the profile. */
struct worth {
	enum worth_action action;
	enum worth_basis basis;
	double ceiling; /* the sum of the next two; NAN unless that surely bounds the gain */
	double walk_share;
	double fault_share;
	const char *why_no_walks;
	const char *why_no_faults;
	bool walks_are_lower_bound;
};

enum calibration_scope {
	CALIBRATE_NOTHING,
	CALIBRATE_FAULTS, /* some milliseconds, and 4 MiB */
	CALIBRATE_ALL /* under a second, and 129 MiB */
};

/* Returns the costs that the profile's rates are to be multiplied by. */
enum calibration_scope worth_costs_needed(const struct profile *profile);
bool worth_needs_hot_walk(const struct profile *profile);
/* Returns how much memory in 4K pages the misses are spread over. */
u64 worth_hot_bytes(const struct profile *profile);
struct worth worth_of(const struct profile *profile);

/* Whether loads in some MiB were no faster in 2M pages. In more memory they still may be. */
bool calibration_walks_gain_nothing(const struct calibration *calibration);

/* A process's TLB misses per second: counted if the PMU allows, and otherwise estimated. */

struct miss_rate {
	double per_second; /* NAN if unmeasured */
	double error;
	double per_1000_instructions;
	bool is_counted;
	bool is_exact; /* counted, and not multiplexed */
	bool lower_bound;
	bool is_mostly_lower_bound;
};

struct miss_rate miss_rate_of(const struct profile *profile);

#endif
