/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Page walks a second, from how soon cleared Accessed bits come back. If a
 * share p of N entries is back after t seconds, the rate is -N ln(1 - p) / t.
 * Each bit is looked at after several delays, so every stretch of memory can
 * use the one at which its sample is neither empty nor saturated.
 */
#ifndef ANALYSIS_WALK_RATE_H
#define ANALYSIS_WALK_RATE_H

#include "util/base.h"

#define LOOKS 6

/* A probe's weight is the number of leaves that it stands for. */
struct look {
	u64 probes;
	u64 returns;
	double weight;
	double returned_weight;
	double weighted_seconds;
};

/* The probes of one chunk over all rounds, and then what they come to. */
struct tally {
	struct look looks[LOOKS];
	u64 returns;
	double walks;
	bool lower_bound;
};

/* Fills in the results of the tallies of one mapping, given in address order. */
void walk_rate_estimate(struct tally *const *tallies, size_t count, u64 rounds);

#endif
