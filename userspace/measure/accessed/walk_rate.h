/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Estimates page walks a second from how soon cleared Accessed bits are set again, which is called
 * a return. If a share p of N entries has returned after t seconds, the rate is -N ln(1 - p) / t.
 * Each bit is polled after several delays, so that every PMD range can use a delay at which its
 * sample is neither empty nor saturated.
 */
#ifndef MEASURE_ACCESSED_WALK_RATE_H
#define MEASURE_ACCESSED_WALK_RATE_H

#include "util/base.h"

#define POLLS 6

/* The results of the polls at one delay. A probe's weight is how many leaves it stands for. */
struct poll_counts {
	u64 probes;
	u64 returns;
	double weight;
	double returned_weight;
	double weighted_seconds;
};

/* The probes of one PMD range over all rounds, and the estimate that is made from them. */
struct probe_tally {
	struct poll_counts polls[POLLS];
	u64 returns;
	double walks;
	double above; /* how far the true rate may lie from walks, besides sampling error */
	double below;
	bool lower_bound;
};

/* The time between one poll and the previous poll or the clearing, summed over rounds. */
struct poll_gap {
	u64 count;
	double seconds;
	double returns; /* the bits that first returned in this gap */
	double rates; /* returns / seconds */
	double squared_rates; /* less what Poisson noise adds to them */
	double squared_frequencies; /* 1 / seconds^2 */
};

/* How evenly the target ran. */
struct activity {
	u64 rounds;
	double clear_refs_weights; /* the rounds' weights summed; 0 without clear_refs */
	struct poll_gap gaps[POLLS];
	double cpu_seconds; /* that the kernel charged to the target within wall_seconds */
	double wall_seconds;
};

/* Adds one round's gap, in which that many bits returned. */
void walk_rate_add_gap(struct poll_gap *gap, double returns, double seconds);
/* Returns the share of the short delays for which the target was stalled but not asleep. */
double walk_rate_stalled_share(const struct activity *activity);
/* Fills in the estimates of the tallies of one VMA, which must be in address order. */
void walk_rate_estimate(struct probe_tally *const *tallies, size_t count,
			const struct activity *activity);

#endif
