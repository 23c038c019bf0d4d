// SPDX-License-Identifier: GPL-2.0-only
/* What advise prints: the answer, or with --verbose every finding and a note for each fix. */
#include "advise/screens.h"

#include <math.h>
#include <search.h>
#include <string.h>

#include "advice/fixes.h"
#include "advice/waste.h"
#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "output/table.h"
#include "views/advice/answer.h"
#include "views/advice/json.h"
#include "views/advice/text.h"
#include "views/advice/worth.h"
#include "views/layout/fields.h"
#include "views/stalls/stalls.h"
#include "views/tlb/tlb.h"

#define USUAL_ROWS 10

const struct column advice_columns[] = {
	{ .name = "#",
	  .key = "note",
	  .type = COLUMN_ID,
	  .help = "the note under the table that gives its reason and fix" },
	{ .name = "SHARE",
	  .released_name = "MISSES",
	  .key = "share",
	  .type = COLUMN_SHARE,
	  .help = "its share of the TLB misses, if they were measured" },
	{ .name = "PID",
	  .key = "pid",
	  .type = COLUMN_ID,
	  .help = "the process whose addresses START and RANGE give",
	  .on_request = true },
	{ .name = "PROCESS",
	  .key = "process",
	  .type = COLUMN_TEXT,
	  .help = "whose memory it is; shown if there are several",
	  .on_request = true },
	{ .name = "START", .key = "start", .type = COLUMN_ADDRESS, .help = "its first address" },
	{ .name = "RANGE",
	  .key = "start",
	  .type = COLUMN_RANGE,
	  .help = "addresses; the end is exclusive",
	  .on_request = true },
	{ .name = "SIZE",
	  .key = "size",
	  .type = COLUMN_BYTES,
	  .help = "the size of its address ranges" },
	{ .name = "ENTRIES",
	  .key = "tlb_entries",
	  .type = COLUMN_COUNT,
	  .help = "the TLB entries that it needs now" },
	{ .name = "IF-HUGE",
	  .released_name = "AFTER",
	  .key = "tlb_entries_after",
	  .type = COLUMN_COUNT,
	  .help = "the TLB entries that it would need in huge pages" },
	{ .name = "COST",
	  .released_name = "PRICE",
	  .key = "extra_bytes",
	  .type = COLUMN_BYTES,
	  .help = "the extra memory that huge pages would take" },
	{ .name = "PT-SAVED",
	  .released_name = "TABLES",
	  .key = "table_bytes_saved",
	  .type = COLUMN_BYTES,
	  .help = "page-table memory freed; shown if there is any" },
	{ .name = "CAUSE",
	  .key = "cause",
	  .type = COLUMN_TEXT,
	  .help = "the main reason why it is in 4K pages" },
	{ .name = "CAUSES",
	  .key = "causes",
	  .type = COLUMN_LIST,
	  .help = "every cause, the most fundamental first",
	  .on_request = true },
	{ .name = "HAZARDS",
	  .key = "hazards",
	  .type = COLUMN_LIST,
	  .help = "what makes it unsafe to collapse",
	  .on_request = true },
	{ .name = "FIX",
	  .key = "fix",
	  .type = COLUMN_TEXT,
	  .help = "the fix, with its addresses filled in",
	  .on_request = true },
	{ .name = "PERM",
	  .key = "permissions",
	  .type = COLUMN_TEXT,
	  .help = "permissions, as in /proc/PID/maps",
	  .on_request = true },
	VMA_COLUMNS,
	{},
};

/* Findings with the same reason and fix share one note, which is printed once. */
struct note {
	char *text;
	const struct advice_item *first;
	struct finding_sum sum;
};

struct report {
	const struct advice *advice;
	const struct profile *profile;
	VECTOR(struct note) notes; /* in the order of their first findings */
	size_t *note_of; /* the index of each finding's note */
	const struct note *main_note; /* that of the answer, however few rows there are */
};

static char *note_text(const struct advice *advice, const struct finding *finding, bool is_exact)
{
	__autofree char *reason = advice_reason_sentence(advice, finding);
	__autofree char *fix = advice_action_text(advice, finding, is_exact);

	return string_format("%s %s%s", reason, finding->action == ACTION_FIX ? "Fix: " : "", fix);
}

static int by_text(const void *a, const void *b)
{
	return strcmp(((const struct note *)a)->text, ((const struct note *)b)->text);
}

static void make_notes(struct report *report)
{
	const typeof(report->advice->items) *items = &report->advice->items;
	void *tree = NULL;

	/* The tree points to the notes, which must therefore never move. */
	report->notes.at = zalloc(items->count, sizeof(*report->notes.at));
	report->note_of = zalloc(items->count, sizeof(*report->note_of));
	for (size_t i = 0; i < items->count; i++) {
		struct note *next = &report->notes.at[report->notes.count], *note;

		*next = (struct note){ note_text(report->advice, &items->at[i].finding, false),
				       &items->at[i] };
		note = *(struct note **)alloc_or_die(tsearch(next, &tree, by_text));
		if (note == next)
			report->notes.count++;
		else
			free(next->text);
		report->note_of[i] = note - report->notes.at;
		finding_sum_add(&note->sum, &items->at[i].finding);
	}
	tdestroy(tree, tree_keep);
}

static const struct note *note_of_plan(const struct report *report, const struct plan *plan)
{
	const typeof(report->advice->items) *items = &report->advice->items;

	for (size_t i = 0; plan->label && i < items->count; i++) {
		if (&items->at[i].finding == plan->label->fixable.main)
			return &report->notes.at[report->note_of[i]];
	}
	return NULL;
}

static void print_summary(const struct advice *advice)
{
	__autofree char *summary = advice_summary_sentence(advice);
	__autofree char *cost = advice_cost_sentence(&advice->recommended.cost);

	if (advice->recommended.count)
		output_paragraph("%s %s", summary, cost);
	else
		output_paragraph("%s", summary);
}

static void print_measurement(const struct report *report)
{
	const struct estimate *misses = &report->advice->misses;
	const struct profile *profile = report->profile;
	enum method method = profile_method(profile, RANK_MISSES);

	if (method == METHOD_NONE)
		output_paragraph("TLB entries stand in for misses, which were not placed: %s.",
				 profile_why_unplaced(profile));
	else if (!misses->samples)
		output_paragraph(
			"No TLB miss was seen in %s (%s). Measure the process under load, or use --duration 0 to judge by its layout alone.",
			human_duration(profile->seconds).text, method_names[method]);
	else if (method == METHOD_IP)
		output_paragraph(
			"Data is ranked by TLB entries, as the ip method gives no data addresses.");
	else if (method == METHOD_ACCESSED)
		output_paragraph(
			"TLB misses are estimated from %s Accessed bits that the CPU set in %s.",
			human_count(misses->samples).text, human_duration(profile->seconds).text);
	else
		output_paragraph("TLB misses are estimated from %s samples over %s (%s).",
				 human_count(misses->samples).text,
				 human_duration(profile->seconds).text, method_names[method]);
	if (method == METHOD_ACCESSED)
		tlb_print_clearing(profile);
}

/* Explains the default columns. --help explains any that the user chose. */
static void print_legend(bool has_shares, bool saves_tables)
{
	if (!output.columns)
		output_paragraph(
			"%sENTRIES, IF-HUGE: TLB entries now and in huge pages. COST: extra memory. %s#: its note below.",
			has_shares ? "SHARE: share of misses. " : "",
			saves_tables ? "PT-SAVED: page tables freed. " : "");
}

/* Returns the finding for a row. The main note's takes the last, if it would be left out. */
static size_t finding_for_row(const struct report *report, size_t row, size_t rows)
{
	size_t main = report->main_note ? report->main_note->first - report->advice->items.at : 0;

	return row && row + 1 == rows ? MAX(row, main) : row;
}

/* Returns how many findings, from the first, need their notes printed. */
static size_t show_rows(const struct report *report, size_t limit)
{
	const struct advice *advice = report->advice;
	const typeof(advice->items) *items = &advice->items;
	bool is_set = advice->processes.count > 1;
	struct table *table = table_begin("advice", advice_columns);
	size_t rows = output.json || output.sort ? items->count : MIN(items->count, limit);
	bool has_shares = false, saves_tables = false;

	for (size_t i = 0; i < rows; i++) {
		const struct cost *cost = &items->at[finding_for_row(report, i, rows)].finding.cost;

		has_shares |= !isnan(cost->share);
		saves_tables |= cost->table_bytes != 0;
	}
	table_show(table, "PROCESS", is_set);
	table_show(table, "START", !is_set && !advice->processes.at->has_ended);
	table_mark_droppable(table, "IF-HUGE");
	table_show(table, "SHARE", has_shares);
	table_show(table, "PT-SAVED", saves_tables);
	table_limit(table, limit);
	for (size_t i = 0; i < rows; i++) {
		size_t index = finding_for_row(report, i, rows);
		json_object *row = advice_item_row(advice, &items->at[index]);

		if (!output.json)
			json_put_count(row, "note", report->note_of[index] + 1);
		table_add(table, row);
	}
	table_end(table);
	table_print_left_out(items->count - MIN(items->count, limit));
	if (rows)
		print_legend(has_shares, saves_tables);
	return rows && finding_for_row(report, rows - 1, rows) >= rows ? rows - 1 : rows;
}

static void print_note(const struct report *report, const struct note *note)
{
	__autofree char *text = note_text(report->advice, &note->first->finding,
					  note->sum.count == 1);
	__autofree char *number = string_format("#%td ", note - report->notes.at + 1);
	__autofree char *extent = advice_extent_text(report->advice, &note->sum);
	__autofree char *whole = string_format("%s. %s", extent, text);
	struct steps steps = fix_all_steps(report->advice, &note->first->finding);

	steps_print_text(number, note->sum.count > 1 ? whole : text, &steps);
	steps_free(&steps);
}

/* Frees all three. */
static void print_with_fix(char *sentence, char *fix, struct steps steps)
{
	string_append(&sentence, " Fix: %s", fix);
	steps_print_text("", sentence, &steps);
	steps_free(&steps);
	free(sentence);
	free(fix);
}

static void print_waste(const struct advice *advice)
{
	__autofree char *account = waste_account_sentence(advice);
	struct waste sums[WASTE_KINDS];
	size_t count = waste_notable(advice, sums);

	if (account)
		output_paragraph("%s", account);
	for (size_t i = 0; i < count; i++)
		print_with_fix(waste_sentence(advice, &sums[i]), waste_fix_text(advice, &sums[i]),
			       waste_steps(advice, &sums[i]));
	if (waste_is_refill_notable(advice))
		print_with_fix(waste_refill_sentence(advice), waste_refill_fix_text(advice),
			       waste_refill_steps(advice));
}

static void show_findings(const struct report *report, size_t limit)
{
	const struct advice *advice = report->advice;
	size_t rows;

	if (advice->items.count) {
		print_measurement(report);
		output_blank_line();
	}
	rows = show_rows(report, limit);
	if (rows)
		output_blank_line();
	vector_for_each(note, &report->notes) {
		if (note->first < advice->items.at + rows || note == report->main_note)
			print_note(report, note);
	}
}

static void show_detail(const struct advice *advice, const struct profile *profile, size_t limit)
{
	struct report report = { .advice = advice, .profile = profile };
	struct plan plan = plan_of(advice, profile);

	make_notes(&report);
	if (!output.json && !output.sort)
		report.main_note = note_of_plan(&report, &plan);
	output_blank_line();
	worth_print(profile);
	print_summary(advice);
	print_waste(advice);
	tlb_print_thp_events(profile);
	show_findings(&report, limit);
	vector_for_each(note, &report.notes)
		free(note->text);
	vector_free(&report.notes);
	free(report.note_of);
	plan_free(&plan);
}

static void put_advice(const struct advice *advice, const struct profile *profile,
		       const struct answer *answer)
{
	json_object *fields = layout_source_fields(advice->source), *all = json_new_object();
	enum method method = profile_method(profile, RANK_MISSES);
	struct steps environment = advice_environment_steps(advice);
	struct cost cost = advice->recommended.cost;
	struct plan plan = plan_of(advice, profile);

	json_put_text(fields, "method", method_names[method]);
	json_put_text(fields, "reason", method == METHOD_NONE ? profile->no_method : NULL);
	json_put_count(fields, "processes", advice->processes.count);
	json_put_number(fields, "seconds", profile->seconds);
	tlb_put_clearing(fields, method == METHOD_ACCESSED, profile->way, &profile->clears);
	layout_put_usage(fields, &advice->usage);
	json_put(fields, "thp", advice_policy_fields(&advice->facts->policy, advice->nodes));
	tlb_put_thp_events(fields, profile);
	if (method == METHOD_NONE)
		cost.share = NAN;
	advice_put_cost(all, advice, &cost);
	json_put(fields, "answer", answer_json(answer));
	json_put(fields, "verdict", worth_json(profile));
	json_put(fields, "stalls",
		 profile->stalls.is_known ? stalls_kind_rows(&profile->stalls.sums) : NULL);
	json_put(fields, "recommended", all);
	json_put(fields, "environment", steps_json(&environment));
	steps_free(&environment);
	json_put(fields, "fix", plan.label ? advice_plan_fields(&plan) : NULL);
	plan_free(&plan);
	json_put(fields, "memory", advice_account_fields(advice));
	json_put(fields, "refill", advice_refill_row(advice));
	document_add(fields);
	document_begin_list("waste");
	vector_for_each(waste, &advice->waste)
		document_add_item(advice_waste_row(advice, waste));
	document_end_list();
	if (advice->processes.count == 1)
		return;
	document_begin_list("by_process");
	vector_for_each(process, &advice->processes)
		document_add_item(advice_process_row(advice, process));
	document_end_list();
}

void advice_show(const struct advice *advice, const struct profile *profile, u64 limit)
{
	struct answer answer = advice_answer(advice, profile);

	put_advice(advice, profile, &answer);
	answer_print(&answer);
	if (output.json || output.verbose) {
		show_detail(advice, profile,
			    limit == LIMIT_NOT_GIVEN ? USUAL_ROWS :
			    limit		     ?:
						       SIZE_MAX);
	} else {
		advice_print_labels(advice, profile, answer_table_room(&answer));
		answer_print_method(&answer);
	}
	answer_free(&answer);
}
