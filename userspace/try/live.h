/* SPDX-License-Identifier: GPL-2.0-only */
/* A trial of running processes: their pages are switched between 4K and 2M, and timed in each. */
#ifndef TRY_LIVE_H
#define TRY_LIVE_H

#include "apply/apply.h"
#include "try/trial.h"
#include "try/work.h"

struct live_trial {
	/* Set by the caller, as are the work's name and, if it has one, kind. */
	const struct apply_options *options;
	const struct advice *advice;
	const struct profile *profile;
	struct apply_run *run;
	double began;
	double seconds; /* that it may take from then; raised to what the fewest rounds need */
	bool keeps;
	struct work work;

	/* A pair is a round, and its seconds are CPU time for a unit. The baseline is 4K. */
	struct trial trial;
	char *why_untried; /* if set, nothing was changed */
	char *why_ended; /* early, other than by Ctrl-C; or NULL */
	struct work_done untouched;
	double slice_seconds;
	struct outcome first; /* the first switch */
	struct outcome last; /* that left the pages as they are now */
	u64 freed_bytes; /* by the first split */
	double took_seconds;
};

/* The side that the memory was found on. */
static inline enum side live_first_side(const struct live_trial *live)
{
	return live->options->change == CHANGE_SPLIT ? SIDE_FIXED : SIDE_BASELINE;
}

/* Times the untouched work, and sets why_untried if that is not steady. Free the trial even after a failure. */
int live_look(struct live_trial *live, const struct capture *capture);
/* Follows that, once there is a run. Succeeds with why_untried, or with at least LEAST_PAIRS. */
int live_run(struct live_trial *live);
void live_free(struct live_trial *live);

/* Whether the rounds can stand for the untouched memory. */
enum likeness {
	LIKE_UNTOUCHED,
	UNLIKE_IN_SPEED,
	UNLIKE_IN_ZEROS, /* a split freed many, so the untouched timing is the baseline */
};

struct speedup live_speedup(const struct live_trial *live, enum likeness *likeness);

void live_announce(const struct live_trial *live);
/* Says what is not as it was found. NULL if all is, and otherwise a new string. */
char *live_leftover_text(const struct live_trial *live);
void live_show(const struct live_trial *live);

#endif
