// SPDX-License-Identifier: GPL-2.0-only
#include "views/advice/attempts.h"

#include <errno.h>
#include <string.h>

#include "output/format.h"
#include "views/advice/json.h"
#include "views/advice/text.h"
#include "views/layout/fields.h"

/* The first screen has this many reasons for what was skipped. */
#define MOST_FAILURES 3

static const struct {
	const char *name;
	const char *words; /* NULL for "not tried" */
} results[RESULTS] = {
	[RESULT_REFUSED] = { "refused" },
	[RESULT_OVER_BUDGET] = { "over-budget" },
	[RESULT_NEEDS_FIX] = { "needs-fix" },
	[RESULT_LEFT] = { "left", "left alone" },
	[RESULT_SHARED] = { "left", "left alone" },
	[RESULT_CHANGED] = { "changed", "changed meanwhile" },
	[RESULT_GONE] = { "changed", "changed meanwhile" },
};

static const struct {
	const char *result;
	const char *reason;
} stops[STOPS] = {
	[STOP_INTERRUPTED] = { .result = "interrupted", .reason = "pagewalk was interrupted" },
	[STOP_NO_ROOM] = {
		.result = "no-room",
		.reason = "too little room is left under the cgroup's memory limit, or in the machine",
	},
	[STOP_REFUSED_CHARGE] = {
		.result = "stopped",
		.reason = "the run ended when the cgroup refused a huge page",
	},
	[STOP_NO_FRAMES] = {
		.result = "stopped",
		.reason = "the run ended after several huge pages could not be allocated",
	},
	[STOP_SLOW] = {
		.result = "stopped",
		.reason = "the run ended after several collapses took over half a second each",
	},
	[STOP_MOVED] = {
		.result = "stopped",
		.reason = "the run ended when the process exited, or moved to another cgroup",
	},
	[STOP_REALTIME] = {
		.result = "stopped",
		.reason = "the run ended when a thread became real-time, or one kept a CPU; see --allow-realtime",
	},
};

const char *attempts_stop_reason(enum stop stop)
{
	return stops[stop].reason;
}

/* The meanings are those of madvise_collapse_errno() in mm/khugepaged.c. */
static const char *error_meaning(int error)
{
	switch (error) {
	case ENOMEM:
		return "no 2M frame was free, even after compaction, or the range was unmapped";
	case EBUSY:
		return "the cgroup's memory limit leaves no room for a huge page";
	case EAGAIN:
		return "pages are pinned or locked, as for I/O; a later try may succeed";
	case EINVAL:
		return "the range is not eligible; it may have changed since it was read";
	case ESRCH:
		return "the process has exited";
	default:
		return strerror(error);
	}
}

static const char *result_name(const struct outcome *outcome, const struct attempt *attempt)
{
	if (attempt->result == RESULT_STOPPED)
		return stops[outcome->stop].result;
	if (attempt->result == RESULT_DONE && outcome->change == CHANGE_SPLIT)
		return outcome->is_dry_run ? "would-split" : "split";
	if (attempt->result == RESULT_DONE)
		return outcome->is_dry_run ? "would-collapse" : "collapsed";
	return results[attempt->result].name;
}

/* Returns NULL for a success. */
static char *attempt_reason(const struct advice *advice, const struct outcome *outcome,
			    const struct attempt *attempt)
{
	u32 barriers = attempt->reasons & ~WHY_SOFT, against = WHY_LEAVE | WHY(SHARED);

	if (attempt->error || attempt->detail)
		return string_copy(attempt->detail ?: error_meaning(attempt->error));
	if (attempt->hazards)
		return string_copy(outcome->change == CHANGE_SPLIT ?
					   hazards_split_text(attempt->hazards) :
					   hazards_text(attempt->hazards));
	if (attempt->reasons)
		return advice_reason_text(advice, attempt->finding,
					  thp_first_reason((attempt->reasons & against) ?:
											  barriers));
	if (attempt->result == RESULT_OVER_BUDGET)
		return string_copy("its cost is more than what is left of --budget");
	return attempt->result == RESULT_STOPPED ? string_copy(stops[outcome->stop].reason) : NULL;
}

json_object *attempt_row(const struct advice *advice, const struct outcome *outcome,
			 const struct attempt *attempt)
{
	json_object *row = json_new_object();
	__autofree char *reason = attempt_reason(advice, outcome, attempt);

	json_put_span(row, attempt->start, attempt->end);
	json_put_count(row, "pid", advised_pid(attempt->finding->process));
	layout_put_vma(row, attempt->finding->vma);
	json_put_text(row, "result", result_name(outcome, attempt));
	json_put_text(row, "errno", attempt->error ? strerrorname_np(attempt->error) : NULL);
	json_put_text(row, "reason", reason);
	advice_put_cost(row, advice, &attempt->cost);
	return row;
}

/* Attempts that failed for the same reason. */
struct failure {
	char *text;
	const struct attempt *first;
	size_t count;
	u64 bytes;
};

DEFINE_VECTOR(failures, struct failure);

static char *failure_line(const struct advice *advice, const struct outcome *outcome,
			  const struct attempt *attempt)
{
	__autofree char *reason = attempt_reason(advice, outcome, attempt);
	const char *what = results[attempt->result].words ?: "not tried";

	return attempt->error ? string_format("refused with %s: %s",
					      strerrorname_np(attempt->error), reason) :
				string_format("%s: %s", what, reason);
}

/* "7f00e00000", and for a set "7f00e00000 of postgres (812)" */
static char *attempt_place(const struct advice *advice, const struct attempt *attempt)
{
	const struct process *process = &attempt->finding->process->source->process;
	char *text = string_format("%llx", attempt->start);

	if (advice->processes.count > 1)
		string_append(&text, " of %s (%d)", process->name, process->pid);
	return text;
}

static int largest_first(const void *a, const void *b)
{
	const struct failure *x = a, *y = b;

	return COMPARE(y->bytes, x->bytes) ?: COMPARE(x->first, y->first);
}

/* With is_merged, there is one for each reason, and otherwise for each range. */
static struct failures failures_of(const struct advice *advice, const struct outcome *outcome,
				   bool is_merged)
{
	struct failures failures = {};

	vector_for_each(attempt, &outcome->attempts) {
		size_t i = is_merged ? 0 : failures.count;
		char *text;

		if (attempt->result == RESULT_DONE)
			continue;
		text = failure_line(advice, outcome, attempt);
		while (i < failures.count && strcmp(failures.at[i].text, text) != 0)
			i++;
		if (i == failures.count)
			*vector_add(&failures) = (struct failure){ .text = text, .first = attempt };
		else
			free(text);
		failures.at[i].count++;
		failures.at[i].bytes += attempt->bytes;
	}
	vector_sort(&failures, largest_first);
	return failures;
}

void answer_add_skipped(struct answer *answer, const struct advice *advice,
			const struct outcome *outcome, bool is_merged)
{
	__autofree struct failures failures = failures_of(advice, outcome, is_merged);
	size_t shown = output.verbose ? failures.count : MIN(failures.count, MOST_FAILURES);
	u64 more_bytes = 0;

	vector_for_each(failure, &failures) {
		__autofree char *place = attempt_place(advice, failure->first),
				*text = failure->text;

		if (failure->count > 1)
			string_append(&place, " and %s more range%s",
				      human_count(failure->count - 1).text,
				      plural(failure->count - 1));
		if (failure >= failures.at + shown)
			more_bytes += failure->bytes;
		else
			answer_add(answer, failure == failures.at ? "Skipped" : "", "%s%s%s, %s",
				   human_bytes(failure->bytes).text, output.verbose ? " at " : "",
				   output.verbose ? place : "", text);
	}
	if (more_bytes)
		answer_add(answer, "", "%s for other reasons", human_bytes(more_bytes).text);
}

char *attempts_main_reason(const struct advice *advice, const struct outcome *outcome)
{
	__autofree struct failures failures = failures_of(advice, outcome, true);

	vector_for_each(failure, &failures)
		free(failure->text);
	return failures.count ? attempt_reason(advice, outcome, failures.at->first) : NULL;
}

void answer_add_return_of_thp(struct answer *answer, const struct outcome *outcome)
{
	u64 bytes[2] = {}; /* by whether it has asked for huge pages */

	vector_for_each(attempt, &outcome->attempts) {
		const struct finding *range = attempt->finding;

		if (attempt->result == RESULT_DONE && range->thp->backing == BACKING_ANON &&
		    thp_vma_is_eligible(range->process->facts, range->vma, range->thp))
			bytes[!!(range->thp->flags & THP_ADVISED)] += attempt->bytes;
	}
	if (bytes[true] > bytes[false]) {
		answer_add(
			answer, "To last",
			"turn off the program's own switch for huge pages; until then, khugepaged slowly brings them back");
	} else if (bytes[false]) {
		answer_add(
			answer, "To last",
			"khugepaged slowly brings them back, unless you make huge pages opt-in for all programs, until reboot:");
		answer_add_command(answer, "echo madvise > " THP_SYSFS "/enabled");
	}
}
