/* SPDX-License-Identifier: GPL-2.0-only */
/* What accessed.c, picks.c, tail.c and read.c share. */
#ifndef MEASURE_ACCESSED_STATE_H
#define MEASURE_ACCESSED_STATE_H

#include "measure/accessed/clearing.h"
#include "measure/accessed/walk_rate.h"
#include "measure/follow/tracker.h"

/*
 * The results for one PMD range. Totals are kept twice, indexed by "recent": since the start, and
 * since the last recent read.
 */
struct history {
	pid_t pid;
	u64 start;
	unsigned int level;
	struct vma vma; /* at the first probe */
	struct probe_tally tallies[2]; /* indexed by "recent" */
	bool was_eligible;
	bool was_ineligible;
};

/* A leaf entry that is probed in the current round. */
struct pick {
	struct tracked_process *tracked;
	struct history *history;
	double weight;
	u64 cleared_ns; /* 0 once a probe has failed to find the entry */
	u64 probed_ns;
	bool is_back;
};

/* Picks that are cleared together, and so are polled together. */
struct cohort {
	size_t first;
	size_t end;
	int next_poll;
	double cleared_at;
};

/* The gap before one poll, summed over a round's picks. */
struct round_gap {
	double probes;
	double returns;
	double seconds;
};

/* How many leaves were back, so long after a clear. */
struct tail_point {
	double seconds;
	double leaves;
};

/* Some of one process's probes, which are polled closely until the next round. */
struct tail {
	pid_t pid;
	double cleared_at;
	double next_poll;
	VECTOR(struct pw_probe) probes;
	VECTOR(double) leaves; /* that each stands for; 0 once it is back */
	VECTOR(struct tail_point) points; /* the first is zero */
};

struct accessed_sampler {
	struct clearing *clearing;
	void *tree;
	VECTOR(struct history *) histories;
	VECTOR(struct pick) picks;
	VECTOR(struct pw_probe) probes; /* one for each pick */
	VECTOR(struct cohort) cohorts; /* those of this round that have been cleared */
	struct round_gap gaps[POLLS];
	VECTOR(struct tail) tails;
	VECTOR(double) tail_rates[2]; /* of each round; indexed by "recent" */
	double round_weight; /* by which the picks' weights are multiplied */
	double round_stall; /* the longest in this round */
	double paid_until; /* when the stalls of earlier rounds will be within the budget */
	double next_round;
	double began_at; /* of this round; before the first, of the sampler */
	double cpu_seconds; /* of all the processes, at that time */
	struct activity activities[2]; /* indexed by "recent" */
	char *failures[2]; /* the first failure of a probe call, or NULL; indexed by "recent" */
	unsigned short seed[3];
};

/* Orders struct history by process, file and address. */
int accessed_compare_histories(const void *a, const void *b);
/* Fills in the picks and probes of a new round. */
void accessed_pick_round(struct accessed_sampler *sampler, struct tracker *tracker);
void accessed_finish_round(struct accessed_sampler *sampler);

/* For a cohort that clear_process() has just cleared. */
void tail_begin(struct accessed_sampler *sampler, const struct cohort *cohort);
/* Polls those that are due, and returns when the next is. */
double tails_poll(struct accessed_sampler *sampler, struct tracker *tracker);
/* Returns the walks a second: 0 if the tail does not show them, and INFINITY if they are too many. */
double tail_rate(const struct tail *tail);
void tails_end(struct accessed_sampler *sampler);

#endif
