// SPDX-License-Identifier: GPL-2.0-only
#include "apply/outcome.h"

#include <errno.h>
#include <math.h>
#include <string.h>

u64 outcome_counted_cost(const struct cost *cost)
{
	return cost->extra_bytes + cost->recharged_bytes;
}

/* Lazily freed pages were charged already, so keeping them does not show in the charge. */
u64 outcome_spent(const struct outcome *outcome)
{
	return fmax(outcome_counted_cost(&outcome->paid) + outcome->swapped_in_bytes,
		    outcome->measured_bytes + outcome->paid.lazily_freed_bytes);
}

struct attempt outcome_judge(const struct outcome *outcome, const struct finding *part)
{
	if (part->hazards)
		return (struct attempt){ .result = RESULT_LEFT, .hazards = part->hazards };
	if (!finding_is_collapsible(part))
		return (struct attempt){ .result = RESULT_NEEDS_FIX, .reasons = part->reasons };
	if (outcome->stop)
		return (struct attempt){ .result = RESULT_STOPPED };
	if (outcome_spent(outcome) + outcome_counted_cost(&part->cost) > outcome->budget)
		return (struct attempt){ .result = RESULT_OVER_BUDGET };
	return (struct attempt){ .result = RESULT_DONE };
}

bool attempt_has_failed(const struct attempt *attempt)
{
	return attempt->result != RESULT_DONE && attempt->result != RESULT_GONE;
}

u64 outcome_skipped_bytes(const struct outcome *outcome)
{
	u64 bytes = 0;

	vector_for_each(attempt, &outcome->attempts)
		bytes += attempt_has_failed(attempt) ? attempt->bytes : 0;
	return bytes;
}

bool outcome_may_succeed_later(const struct outcome *outcome)
{
	vector_for_each(attempt, &outcome->attempts) {
		if (attempt->result == RESULT_SHARED || attempt->error == EAGAIN)
			return true;
	}
	return false;
}

static bool are_alike(const struct attempt *a, const struct attempt *b)
{
	return a->finding == b->finding && a->result == b->result && a->error == b->error &&
	       a->hazards == b->hazards && a->reasons == b->reasons &&
	       !strcmp(a->detail ?: "", b->detail ?: "");
}

void outcome_add(struct outcome *outcome, const struct finding *finding, const struct finding *part,
		 struct attempt attempt)
{
	struct attempt *last = vector_last(&outcome->attempts);

	attempt.finding = finding;
	attempt.start = part->start;
	if (last && are_alike(last, &attempt)) {
		free(attempt.detail);
	} else {
		last = vector_add(&outcome->attempts);
		*last = attempt;
	}
	last->end = part->end;
	last->bytes += part->bytes;
	cost_add(&last->cost, &part->cost);
	if (attempt.result == RESULT_DONE)
		cost_add(&outcome->paid, &part->cost);
}

void outcome_free(struct outcome *outcome)
{
	vector_for_each(attempt, &outcome->attempts)
		free(attempt->detail);
	vector_free(&outcome->attempts);
}
