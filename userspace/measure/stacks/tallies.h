/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Sums the sampled stacks, in memory of a fixed size. Only some samples have one, so what the profile
 * has counted is divided among them, and its totals stay as they are.
 */
#ifndef MEASURE_STACKS_TALLIES_H
#define MEASURE_STACKS_TALLIES_H

#include "measure/stacks/unwinder.h"

struct stack_tally {
	u32 kind; /* an enum event, or an enum stall_kind */
	pid_t pid;
	u64 address;
	u32 stack; /* raw, as is the next */
	u32 instruction; /* of a sample */
	u64 weight;
	u64 place; /* for tallies.c */
};

/* All zero is empty. */
struct stack_tallies {
	VECTOR(struct stack_tally);
	unsigned int grain; /* addresses that differ only in so many low bits are summed */
};

void stack_tallies_add(struct stack_tallies *tallies, struct stack_tally tally);
/* Divides each site of the profile among the nearest stacks of its function. */
void stack_tallies_split_sites(const struct stack_tallies *tallies, struct unwinder *unwinder,
			       struct profile *profile);
/* Divides the time of each kind of stall. */
void stack_tallies_split_stalls(const struct stack_tallies *tallies, struct unwinder *unwinder,
				struct profile *profile);

#endif
