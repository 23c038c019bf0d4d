// SPDX-License-Identifier: GPL-2.0-only
/* The report of advise --apply and --split: before and after, and what was not done and why. */

#include "advise/screens.h"

#include <math.h>

#include "apply/outcome.h"
#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "output/table.h"
#include "profile/worth.h"
#include "views/advice/answer.h"
#include "views/advice/attempts.h"
#include "views/advice/json.h"
#include "views/layout/fields.h"
#include "views/tlb/tlb.h"

static json_object *state_row(const char *when, const struct usage *usage,
			      const struct miss_rate *rate)
{
	json_object *row = json_new_object();

	json_put_text(row, "when", when);
	layout_put_usage(row, usage);
	json_put_number(row, "huge_share", usage_huge_share(usage));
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
	{ .name = "HUGE", .key = "huge_share", .type = COLUMN_PERCENT },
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

	output_blank_line();
	table_show(table, "HUGE", !output.verbose);
	table_show(table, "4K", output.verbose);
	table_show(table, "2M", output.verbose);
	table_show(table, "ENTRIES", output.verbose);
	table_show(table, "MISSES/S", json_at(before, "misses_per_second"));
	table_show(table, "PER-1000-INSTRUCTIONS", json_at(before, "misses_per_1000_instructions"));
	table_add(table, json_object_get(before));
	table_add(table, json_object_get(after));
	table_end(table);
	if (output.verbose)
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

static void add_change(struct answer *answer, const struct miss_rate *before,
		       const struct miss_rate *after)
{
	double change = after->per_second - before->per_second;

	if (isnan(change))
		answer_add(answer, "Misses", "not measured");
	else if (change < 0 ? after->lower_bound : before->lower_bound)
		answer_add(answer, "Misses", "not comparable: the rate %s is only a lower bound",
			   change < 0 ? "after" : "before");
	else if (fabs(change) <= hypot(before->error, after->error) || !before->per_second)
		answer_add(answer, "Misses", "no clear change");
	else
		answer_add(answer, "Misses", "%s by %s%s (%s)", change < 0 ? "fell" : "rose",
			   before->lower_bound || after->lower_bound ? "at least " : "",
			   human_percent(fabs(change) / before->per_second).text,
			   before->is_exact && after->is_exact ? "counted" : "estimated");
}

/* NAN is null. */
static void put_change(json_object *object, const char *key, double bytes)
{
	json_put(object, key, isnan(bytes) ? NULL : json_object_new_int64(bytes));
}

void outcome_put_applied(const struct advice *advice, const struct outcome *outcome, bool has_after)
{
	json_object *fields = json_new_object(), *applied = json_new_object();
	bool splits = outcome->change == CHANGE_SPLIT;

	json_put_count(applied, "budget_bytes", outcome->budget);
	json_put_bool(applied, "dry_run", outcome->is_dry_run);
	json_put_count(applied, "collapsed_bytes", splits ? 0 : outcome_changed_bytes(outcome));
	json_put_count(applied, "split_bytes", splits ? outcome_changed_bytes(outcome) : 0);
	json_put_count_if(applied, "freed_bytes", splits && !outcome->is_dry_run,
			  outcome->freed_bytes);
	put_change(applied, "measured_bytes", outcome->measured_bytes);
	put_change(applied, "own_growth_bytes",
		   outcome->is_dry_run || !has_after || splits ? NAN : own_growth(outcome));
	json_put_number(applied, "longest_seconds", outcome->longest_seconds ?: NAN);
	advice_put_cost(applied, advice, &outcome->paid);
	json_put(fields, "applied", applied);
	document_add(fields);
	document_begin_list("attempts");
	vector_for_each(attempt, &outcome->attempts)
		document_add_item(attempt_row(advice, outcome, attempt));
	document_end_list();
}

static const struct column plan_columns[] = {
	RANGE_COLUMN,
	{ .name = "COST", .key = "extra_bytes", .type = COLUMN_BYTES },
	{ .name = "PID", .key = "pid", .type = COLUMN_ID },
	LABEL_COLUMN("label"),
	{},
};

static void print_plan(const struct advice *advice, const struct outcome *outcome, size_t limit)
{
	struct table *table = table_begin(NULL, plan_columns);

	output_blank_line();
	table_show(table, "COST", outcome->change == CHANGE_COLLAPSE);
	table_show(table, "PID", advice->processes.count > 1);
	table_limit(table, limit);
	vector_for_each(attempt, &outcome->attempts) {
		if (attempt->result == RESULT_DONE)
			table_add(table, attempt_row(advice, outcome, attempt));
	}
	table_print_left_out(table_end(table));
}

static void add_collapsed(struct answer *answer, const struct outcome *outcome)
{
	struct human bytes = human_bytes(outcome_changed_bytes(outcome));
	u64 cost = outcome->is_dry_run ? outcome_spent(outcome) :
					 outcome_counted_cost(&outcome->paid);

	if (outcome->is_dry_run)
		answer_add(answer, "Dry run",
			   "--apply would move %s into huge pages; nothing was changed",
			   bytes.text);
	else if (outcome->paid.huge_pages)
		answer_add(answer, "Done", "moved %s into huge pages, until it restarts",
			   bytes.text);
	else
		answer_add(answer, NULL, "Nothing was moved into huge pages.");
	if (outcome->paid.huge_pages)
		answer_add(answer, "Cost", "%s more memory, from a budget of %s",
			   cost ? human_bytes(cost).text : "no", human_bytes(outcome->budget).text);
}

static void add_split(struct answer *answer, const struct outcome *outcome)
{
	struct human bytes = human_bytes(outcome_changed_bytes(outcome));

	if (!outcome->attempts.count)
		answer_add(answer, NULL, "Nothing to split: no transparent huge page was found.");
	else if (outcome->is_dry_run)
		answer_add(answer, "Dry run",
			   "--split would move %s into 4K pages; nothing was changed", bytes.text);
	else if (outcome->paid.huge_pages)
		answer_add(answer, "Done", "split %s into 4K pages", bytes.text);
	else
		answer_add(answer, NULL, "Nothing was split.");
	if (outcome->freed_bytes)
		answer_add(answer, "Freed", "%s that held only zeros",
			   human_bytes(outcome->freed_bytes).text);
	else if (outcome->paid.huge_pages && !outcome->is_dry_run)
		answer_add(answer, "Freed",
			   "nothing: only pages of zeros are freed, and only from Linux 6.12");
	answer_add_return_of_thp(answer, outcome);
}

static struct answer answer_of(const struct advice *advice, const struct outcome *outcome)
{
	bool splits = outcome->change == CHANGE_SPLIT;
	struct answer answer = {
		.title = layout_title(&advice->source->process, advice->processes.count,
				      &outcome->after, advice->source->facts.levels),
		.method = string_copy(
			outcome->is_dry_run ?
				"Leave out --dry-run to do it." :
			outcome->paid.huge_pages ?
				"Speed was not measured: 'pagewalk try' does that. -v gives the detail." :
			splits ? "Nothing was changed." :
				 "Without --apply, advise gives other fixes."),
	};

	(splits ? add_split : add_collapsed)(&answer, outcome);
	return answer;
}

static void print_detail(const struct outcome *outcome, const struct profile *before)
{
	output_blank_line();
	tlb_print_thp_events(before);
	if (outcome->is_dry_run || !outcome->paid.huge_pages)
		return;
	if (outcome->change == CHANGE_COLLAPSE)
		print_growth(outcome);
	if (isnan(miss_rate_of(before).per_second))
		output_paragraph("Misses were not measured: %s.", profile_why_unplaced(before));
}

void outcome_show(const struct advice *advice, const struct outcome *outcome,
		  const struct profile *before, const struct profile *after, u64 limit)
{
	struct miss_rate was = miss_rate_of(before);
	struct miss_rate is = { .per_second = NAN, .error = NAN, .per_1000_instructions = NAN };
	struct answer answer = answer_of(advice, outcome);
	json_object *states = json_new_object();
	bool has_changed = outcome->paid.huge_pages && !outcome->is_dry_run;

	if (after)
		is = miss_rate_of(after);
	json_put(states, "before", state_row("before", &outcome->before, &was));
	json_put(states, "after", state_row("after", &outcome->after, &is));
	if (has_changed)
		add_change(&answer, &was, &is);
	answer_add_skipped(&answer, advice, outcome, limit != 0);
	if (output.json || (!outcome->attempts.count && outcome->change == CHANGE_COLLAPSE)) {
		advice_show(advice, before, limit);
	} else {
		answer_print(&answer);
		if (has_changed)
			print_states(json_at(states, "before"), json_at(states, "after"));
		else if (outcome->paid.huge_pages)
			print_plan(advice, outcome,
				   output.verbose ? 0 : answer_table_room(&answer));
		if (output.verbose)
			print_detail(outcome, before);
		answer_print_method(&answer);
	}
	answer_free(&answer);
	document_add(states);
	outcome_put_applied(advice, outcome, true);
}
