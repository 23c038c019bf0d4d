// SPDX-License-Identifier: GPL-2.0-only
/* The report of advise: a verdict, the ranked findings, and a numbered note for each fix. */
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
#include "views/advice/json.h"
#include "views/advice/text.h"
#include "views/advice/worth.h"
#include "views/layout/fields.h"
#include "views/tlb/tlb.h"

/* A terminal has 24 lines, and the prompt takes one. */
#define SCREEN_LINES 23
#define SCREEN_ROWS 10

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
	struct waste waste[WASTE_KINDS];
	size_t waste_count;
	size_t waste_shown; /* in full */
	const struct note *main_note; /* printed however few rows fit the screen */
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

static double note_weight(const struct note *note)
{
	return isnan(note->sum.cost.share) ? note->sum.cost.entries : note->sum.cost.share;
}

/* Many small ranges can matter more than the large ones that are listed first. */
static const struct note *find_main_note(const struct report *report)
{
	const struct note *best = NULL;

	vector_for_each(note, &report->notes) {
		if ((finding_is_recommended(&note->first->finding) ||
		     note->first->finding.lacks_fix) &&
		    (!best || note_weight(note) > note_weight(best)))
			best = note;
	}
	return best;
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
			"No TLB miss was seen in %.3g s (%s). Measure the process under load, or use --duration 0 to judge by its layout alone.",
			profile->seconds, method_names[method]);
	else if (method == METHOD_IP)
		output_paragraph(
			"Data is ranked by TLB entries, as the ip method gives no data addresses.");
	else if (method == METHOD_ACCESSED)
		output_paragraph(
			"TLB misses are estimated from %s Accessed bits that the CPU set in %.3g s.",
			human_count(misses->samples).text, profile->seconds);
	else
		output_paragraph("TLB misses are estimated from %s samples over %.3g s (%s).",
				 human_count(misses->samples).text, profile->seconds,
				 method_names[method]);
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

/* Frees both. Prints nothing if the sentence is NULL. */
static void print_with_fix(char *sentence, char *fix)
{
	struct steps steps = waste_steps();

	if (sentence && fix)
		string_append(&sentence, " Fix: %s", fix);
	if (sentence)
		steps_print_text("", sentence, &steps);
	steps_free(&steps);
	free(sentence);
	free(fix);
}

static void print_waste(const struct report *report)
{
	const struct advice *advice = report->advice;
	char *more = NULL;

	for (size_t i = 0; i < report->waste_count; i++) {
		const struct waste *waste = &report->waste[i];

		if (i < report->waste_shown)
			print_with_fix(waste_sentence(advice, waste),
				       waste_fix_text(advice, waste));
		else
			string_append(&more, "%s %s%s %s",
				      more ? "," : "More waste (--limit 0 explains it):",
				      1U << waste->kind & WASTE_ESTIMATED ? "~" : "",
				      human_bytes(waste->wasted_bytes).text,
				      waste_kind_name(waste->kind));
	}
	print_with_fix(more, NULL);
	print_with_fix(waste_refill_sentence(advice), waste_refill_fix_text(advice));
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

static void print_ended(const struct report *report)
{
	size_t all = report->profile->members.count, read = report->advice->processes.count;
	bool shows_ended = false;

	vector_for_each(process, &report->advice->processes)
		shows_ended |= process->has_ended;
	if (all > read)
		output_paragraph("No row counts the %s other process%s that ended%s.",
				 human_count(all - read).text, plural_es(all - read),
				 shows_ended ? "; the largest of each program is shown" : "");
}

static void show_report(const struct report *report, size_t limit)
{
	const struct advice *advice = report->advice;
	__autofree char *account = waste_account_sentence(advice);

	layout_print_target(&advice->source->process, advice->processes.count, &advice->usage,
			    advice->source->facts.levels);
	worth_print(report->profile);
	/* Memory that RSS does not show comes before the advice on huge pages. */
	if (account) {
		output_paragraph("%s", account);
		print_waste(report);
		print_summary(advice);
	} else {
		print_summary(advice);
		print_waste(report);
	}
	print_with_fix(advice_outsiders_sentence(advice), NULL);
	print_ended(report);
	tlb_print_thp_events(report->profile);
	if (limit)
		show_findings(report, limit);
	else if (advice->items.count)
		output_paragraph("--limit 0 lists the ranges in 4K pages, with their fixes.");
	if (advice->recommended.count)
		output_paragraph(ADVICE_CAVEAT);
}

static bool fits_screen(const struct report *report, size_t limit)
{
	size_t size, lines = 0;
	__autofree char *text = NULL;
	FILE *draft = alloc_or_die(open_memstream(&text, &size)), *before = output_redirect(draft);

	show_report(report, limit);
	output_redirect(before);
	fclose(draft);
	for (size_t i = 0; i < size; i++)
		lines += text[i] == '\n';
	return lines <= SCREEN_LINES;
}

/*
 * Returns how many rows fit. Where one does not, the smaller kinds of waste are only named, and
 * if that is not enough either, the table gives way to a warning or to memory outside RSS.
 */
static size_t fit_to_screen(struct report *report)
{
	const struct advice *advice = report->advice;
	bool waste_is_urgent = waste_is_refill_notable(advice) ||
			       waste_is_notable(advice, advice->account.outside_rss_bytes);
	size_t limit = SCREEN_ROWS;

	while (!output.json && !output.sort && !fits_screen(report, limit)) {
		if (limit > 1) {
			limit--;
		} else if (report->waste_shown > 1) {
			report->waste_shown--;
		} else if (limit && waste_is_urgent) {
			limit = 0;
			report->waste_shown = report->waste_count;
		} else {
			break;
		}
	}
	return limit;
}

static void put_report(const struct report *report)
{
	const struct advice *advice = report->advice;
	json_object *fields = layout_source_fields(advice->source), *all = json_new_object();
	enum method method = profile_method(report->profile, RANK_MISSES);
	struct steps environment = advice_environment_steps(advice);
	struct cost cost = advice->recommended.cost;

	json_put_text(fields, "method", method_names[method]);
	json_put_text(fields, "reason", method == METHOD_NONE ? report->profile->no_method : NULL);
	json_put_count(fields, "processes", advice->processes.count);
	json_put_number(fields, "seconds", report->profile->seconds);
	tlb_put_clearing(fields, method == METHOD_ACCESSED, report->profile->way,
			 &report->profile->stalls);
	layout_put_usage(fields, &advice->usage);
	json_put(fields, "thp", advice_policy_fields(&advice->facts->policy, advice->nodes));
	tlb_put_thp_events(fields, report->profile);
	if (method == METHOD_NONE)
		cost.share = NAN;
	advice_put_cost(all, advice, &cost);
	json_put(fields, "verdict", worth_json(report->profile));
	json_put(fields, "recommended", all);
	json_put(fields, "environment", steps_json(&environment));
	steps_free(&environment);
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
	struct report report = { .advice = advice, .profile = profile };

	report.waste_count = waste_notable(advice, report.waste);
	report.waste_shown = report.waste_count;
	make_notes(&report);
	if (limit == LIMIT_SCREEN)
		report.main_note = find_main_note(&report);
	put_report(&report);
	show_report(&report, limit == LIMIT_SCREEN ? fit_to_screen(&report) : limit ?: SIZE_MAX);
	vector_for_each(note, &report.notes)
		free(note->text);
	vector_free(&report.notes);
	free(report.note_of);
}
