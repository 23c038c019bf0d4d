// SPDX-License-Identifier: GPL-2.0-only
/* The report of advise --apply: before and after, and what was not done and why. */

#include "advise/screens.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "output/table.h"
#include "profile/worth.h"
#include "views/advice/json.h"
#include "views/advice/text.h"
#include "views/layout/fields.h"
#include "views/tlb/tlb.h"

static const char *const result_names[RESULTS] = {
	[RESULT_COLLAPSED] = "collapsed",
	[RESULT_REFUSED] = "refused",
	[RESULT_OVER_BUDGET] = "over-budget",
	[RESULT_NEEDS_FIX] = "needs-fix",
	[RESULT_LEFT] = "left",
	[RESULT_CHANGED] = "changed",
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
	if (attempt->result == RESULT_COLLAPSED && outcome->is_dry_run)
		return "would-collapse";
	return result_names[attempt->result];
}

/* Returns NULL for a success. */
static char *attempt_reason(const struct advice *advice, const struct outcome *outcome,
			    const struct attempt *attempt)
{
	u32 barriers = attempt->reasons & ~WHY_SOFT, against = WHY_LEAVE | WHY(SHARED);

	if (attempt->error || attempt->detail)
		return string_copy(attempt->detail ?: error_meaning(attempt->error));
	if (attempt->hazards)
		return string_copy(hazards_text(attempt->hazards));
	if (attempt->reasons)
		return advice_reason_text(advice, thp_first_reason((attempt->reasons & against) ?:
									   barriers));
	if (attempt->result == RESULT_OVER_BUDGET)
		return string_copy("its cost is more than what is left of --budget");
	return attempt->result == RESULT_STOPPED ? string_copy(stops[outcome->stop].reason) : NULL;
}

static json_object *attempt_row(const struct advice *advice, const struct outcome *outcome,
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

static json_object *state_row(const char *when, const struct usage *usage,
			      const struct miss_rate *rate)
{
	json_object *row = json_new_object();

	json_put_text(row, "when", when);
	layout_put_usage(row, usage);
	json_put_count(row, "tlb_entries", usage_leaves(usage));
	json_put_number(row, "misses_per_second", rate->per_second);
	json_put_number(row, "error",
			rate->is_counted || rate->lower_bound ? NAN :
								rate->error / rate->per_second);
	json_put_number(row, "misses_per_1000_instructions", rate->per_1000_instructions);
	json_put_bool(row, "counted", rate->is_counted);
	json_put_bool(row, "estimated", !rate->is_exact);
	json_put_bool(row, "lower_bound", rate->lower_bound);
	return row;
}

static const struct column state_columns[] = {
	{ .name = "WHEN", .key = "when", .type = COLUMN_TEXT },
	{ .name = "RSS", .key = "resident_bytes", .type = COLUMN_BYTES },
	{ .name = "4K", .key = "pages.4K", .type = COLUMN_COUNT },
	{ .name = "2M", .key = "pages.2M", .type = COLUMN_COUNT },
	{ .name = "ENTRIES", .key = "tlb_entries", .type = COLUMN_COUNT },
	{ .name = "MISSES/S", .key = "misses_per_second", .type = COLUMN_RATE },
	{ .name = "PER-1000-INSTRUCTIONS",
	  .key = "misses_per_1000_instructions",
	  .type = COLUMN_DECIMAL },
	{},
};

static void print_states(json_object *before, json_object *after)
{
	struct table *table = table_begin(NULL, state_columns);

	table_show(table, "MISSES/S", json_at(before, "misses_per_second"));
	table_show(table, "PER-1000-INSTRUCTIONS", json_at(before, "misses_per_1000_instructions"));
	table_add(table, json_object_get(before));
	table_add(table, json_object_get(after));
	table_end(table);
	output_paragraph(
		"4K, 2M: pages of that size. ENTRIES: TLB entries needed to map them all.");
}

/* The change of RSS that the collapses did not cause. */
static double own_growth(const struct outcome *outcome)
{
	return (double)usage_resident_bytes(&outcome->after) -
	       usage_resident_bytes(&outcome->before) - outcome->paid.rss_bytes;
}

static void print_growth(const struct outcome *outcome)
{
	__autofree char *text = string_format("The collapses added %s to its resident memory",
					      human_bytes(outcome->paid.rss_bytes).text);
	double own = own_growth(outcome);

	if (!isnan(outcome->measured_bytes))
		string_append(&text, ", and a measured %s to its cgroup's charge",
			      human_bytes(fmax(outcome->measured_bytes, 0)).text);
	/* A few pages come and go in any process. */
	if (fabs(own) >= HUGE_BYTES / 8.0)
		string_append(&text, ". Meanwhile the process itself %s by %s",
			      own < 0 ? "shrank" : "grew", human_bytes(fabs(own)).text);
	output_paragraph("%s.", text);
}

static void print_change(const struct miss_rate *before, const struct miss_rate *after)
{
	double change = after->per_second - before->per_second;
	const char *how = before->is_exact && after->is_exact ? "Counted" : "Estimated";

	if (change < 0 ? after->lower_bound : before->lower_bound)
		output_paragraph(
			"%s, Accessed bits were set again too fast to time, so that rate is only a lower bound and shows no change.",
			change < 0 ? "Afterwards" : "Beforehand");
	else if (fabs(change) <= hypot(before->error, after->error) || !before->per_second)
		output_paragraph("The measurements show no clear change in misses.");
	else
		output_paragraph("%s TLB misses per second %s by %s%s. Speed was not measured.",
				 how, change < 0 ? "fell" : "rose",
				 before->lower_bound || after->lower_bound ? "at least " : "",
				 human_share(fabs(change) / before->per_second).text);
}

/* Attempts that failed for the same reason. */
struct failure {
	char *text;
	const struct attempt *first;
	size_t count;
	u64 bytes;
};

static char *failure_line(const struct advice *advice, const struct outcome *outcome,
			  const struct attempt *attempt)
{
	__autofree char *reason = attempt_reason(advice, outcome, attempt);
	const char *what = attempt->result == RESULT_LEFT    ? "left alone" :
			   attempt->result == RESULT_CHANGED ? "changed meanwhile" :
							       "not tried";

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

static void print_failure(const struct advice *advice, const struct failure *failure)
{
	__autofree char *place = attempt_place(advice, failure->first);

	if (failure->count > 1)
		string_append(&place, " and %s more range%s", human_count(failure->count - 1).text,
			      plural(failure->count - 1));
	output_paragraph("%s at %s, %s.", human_bytes(failure->bytes).text, place, failure->text);
}

/* With is_merged, there is a line for each reason, and otherwise for each range. */
static void print_failures(const struct advice *advice, const struct outcome *outcome,
			   bool is_merged)
{
	__autofree VECTOR(struct failure) failures = {};

	vector_for_each(attempt, &outcome->attempts) {
		size_t i = is_merged ? 0 : failures.count;
		char *text;

		if (attempt->result == RESULT_COLLAPSED)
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
	if (failures.count)
		output_blank_line();
	vector_for_each(failure, &failures) {
		print_failure(advice, failure);
		free(failure->text);
	}
}

/* NAN is null. */
static void put_change(json_object *object, const char *key, double bytes)
{
	json_put(object, key, isnan(bytes) ? NULL : json_object_new_int64(bytes));
}

void outcome_put_applied(const struct advice *advice, const struct outcome *outcome, bool has_after)
{
	json_object *fields = json_new_object(), *applied = json_new_object();

	json_put_count(applied, "budget_bytes", outcome->budget);
	json_put_bool(applied, "dry_run", outcome->is_dry_run);
	json_put_count(applied, "collapsed_bytes", outcome->paid.huge_pages * HUGE_BYTES);
	put_change(applied, "measured_bytes", outcome->measured_bytes);
	put_change(applied, "own_growth_bytes",
		   outcome->is_dry_run || !has_after ? NAN : own_growth(outcome));
	json_put_number(applied, "longest_seconds", outcome->longest_seconds ?: NAN);
	advice_put_cost(applied, advice, &outcome->paid);
	json_put(fields, "applied", applied);
	document_add(fields);
	document_begin_list("attempts");
	vector_for_each(attempt, &outcome->attempts)
		document_add_item(attempt_row(advice, outcome, attempt));
	document_end_list();
}

static void print_plan(const struct advice *advice, const struct outcome *outcome)
{
	output_paragraph(
		"Dry run: --apply would collapse %s into huge pages, at a cost of %s, from a budget of %s. Nothing was changed.",
		human_bytes(outcome->paid.huge_pages * HUGE_BYTES).text,
		human_bytes(outcome_spent(outcome)).text, human_bytes(outcome->budget).text);
	vector_for_each(attempt, &outcome->attempts) {
		__autofree char *place = attempt_place(advice, attempt);

		if (attempt->result == RESULT_COLLAPSED)
			output_paragraph("  %s at %s, in %s", human_bytes(attempt->bytes).text,
					 place, vma_label_words(attempt->finding->vma));
	}
}

void outcome_show(const struct advice *advice, const struct outcome *outcome,
		  const struct profile *before, const struct profile *after, u64 limit)
{
	struct miss_rate was = miss_rate_of(before);
	struct miss_rate is = { .per_second = NAN, .error = NAN, .per_1000_instructions = NAN };
	json_object *first, *second, *states = json_new_object();

	if (after)
		is = miss_rate_of(after);
	first = state_row("before", &outcome->before, &was);
	second = state_row("after", &outcome->after, &is);
	if (output.json || !outcome->attempts.count) {
		advice_show(advice, before, limit);
	} else {
		layout_print_target(&advice->source->process, advice->processes.count,
				    &outcome->after, advice->source->facts.levels);
		tlb_print_thp_events(before);
	}
	if (outcome->is_dry_run) {
		print_plan(advice, outcome);
	} else if (outcome->paid.huge_pages) {
		output_paragraph(
			"Collapsed %s into huge pages, at a cost of %s, from a budget of %s.",
			human_bytes(outcome->paid.huge_pages * HUGE_BYTES).text,
			human_bytes(outcome_counted_cost(&outcome->paid)).text,
			human_bytes(outcome->budget).text);
		output_blank_line();
		print_states(first, second);
		output_blank_line();
		print_growth(outcome);
		if (!isnan(was.per_second) && !isnan(is.per_second))
			print_change(&was, &is);
		else if (isnan(was.per_second))
			output_paragraph("Misses were not measured: %s.",
					 profile_why_unplaced(before));
	} else if (outcome->attempts.count) {
		output_paragraph(
			"Nothing was collapsed. Without --apply, pagewalk gives each range's fix.");
	}
	print_failures(advice, outcome, limit != 0);
	json_put(states, "before", first);
	json_put(states, "after", second);
	document_add(states);
	outcome_put_applied(advice, outcome, true);
}
