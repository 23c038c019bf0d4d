/* SPDX-License-Identifier: GPL-2.0-only */
/* One trial: advice on a command, and then its time and memory without and with the fix. */
#ifndef TRY_TRIAL_H
#define TRY_TRIAL_H

#include "advice/steps.h"
#include "cli/command.h"
#include "try/peak.h"
#include "try/speedup.h"

enum obstacle {
	OBSTACLE_NONE,
	OBSTACLE_ALREADY_HUGE,
	OBSTACLE_NO_ADVICE,
	OBSTACLE_UNSEEN, /* most of its memory came and went between two walks */
	OBSTACLE_NO_VARIABLE, /* there is advice, and no step of it is in the environment */
};

struct trial {
	char *const *command;
	/* From the run for advice. */
	json_object *verdict;
	u64 resident_bytes;
	u64 most_bytes; /* by the kernel's high-water mark, which no walk may have seen */
	u64 advised_bytes;
	struct steps steps;
	enum obstacle obstacle; /* why there is nothing to try */

	struct peak peaks[SIDES];
	VECTOR(struct pair) pairs;
	bool was_interrupted;
};

/* Succeeds with an obstacle, or with at least LEAST_PAIRS. Free the trial even after a failure. */
int trial_run(struct trial *trial, const struct arguments *arguments, size_t pairs);
void trial_free(struct trial *trial);
/* "NAME=value ..." for a shell, as a new string. */
char *trial_assignments(const struct trial *trial);

#endif
