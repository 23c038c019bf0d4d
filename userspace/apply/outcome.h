/* SPDX-License-Identifier: GPL-2.0-only */
/* The results of collapsing or splitting. */
#ifndef APPLY_OUTCOME_H
#define APPLY_OUTCOME_H

#include "advice/advice.h"

enum change_kind {
	CHANGE_COLLAPSE,
	CHANGE_SPLIT
};

static inline enum change_kind change_opposite(enum change_kind change)
{
	return change == CHANGE_SPLIT ? CHANGE_COLLAPSE : CHANGE_SPLIT;
}

enum attempt_result {
	RESULT_DONE, /* or in a dry run, would be */
	RESULT_REFUSED,
	RESULT_OVER_BUDGET,
	RESULT_NEEDS_FIX, /* MADV_COLLAPSE cannot work until something else is fixed */
	RESULT_LEFT, /* it has a hazard, or there is no room where its pages are */
	RESULT_SHARED, /* as after a fork, so it may be split in a moment */
	RESULT_CHANGED, /* since the advice was made */
	RESULT_GONE, /* the process, the mapping, or the pages of that size */
	RESULT_STOPPED, /* the run had ended; outcome->stop says why */
	RESULTS
};

enum stop {
	STOP_NONE,
	STOP_INTERRUPTED,
	STOP_NO_ROOM,
	STOP_REFUSED_CHARGE,
	STOP_NO_FRAMES,
	STOP_SLOW,
	STOP_REALTIME,
	STOP_MOVED,
	STOPS
};

/* Neighbouring parts of a finding that had the same result. */
struct attempt {
	u64 start;
	u64 end;
	u64 bytes;
	const struct finding *finding; /* the range that it is of */
	enum attempt_result result;
	/* Why it was not done: the first of these that is set. */
	int error; /* the errno of a refusal */
	char *detail; /* what was found when it was checked again */
	u32 hazards;
	u32 reasons;
	struct cost cost;
};

struct outcome {
	enum change_kind change;
	u64 budget;
	bool is_dry_run;
	enum stop stop;
	struct cost paid; /* each part's, as counted just before its collapse */
	u64 swapped_in_bytes; /* by collapses that were then refused */
	u64 freed_bytes; /* by splits */
	double measured_bytes; /* the growth of the cgroup's charge; NAN if there is no cgroup */
	double longest_seconds; /* of one call */
	VECTOR(struct attempt) attempts; /* in the order of the findings */
	/* When the advice was made, and just after the last change. */
	struct usage before;
	struct usage after;
};

static inline u64 outcome_changed_bytes(const struct outcome *outcome)
{
	return outcome->paid.huge_pages * HUGE_BYTES;
}

/* The memory that the process's cgroup is charged for, going by a count of the pages. */
u64 outcome_counted_cost(const struct cost *cost);
/* What has gone from the budget: the counted cost or the measured one, whichever is greater. */
u64 outcome_spent(const struct outcome *outcome);
/* Returns why the part is to be skipped, or RESULT_DONE if it may be changed. */
struct attempt outcome_judge(const struct outcome *outcome, const struct finding *part);
/* Whether it left memory as it was that is still there to be changed. */
bool attempt_has_failed(const struct attempt *attempt);
u64 outcome_skipped_bytes(const struct outcome *outcome);
bool outcome_may_succeed_later(const struct outcome *outcome);
/* Takes attempt.detail. */
void outcome_add(struct outcome *outcome, const struct finding *finding, const struct finding *part,
		 struct attempt attempt);
void outcome_free(struct outcome *outcome);

#endif
