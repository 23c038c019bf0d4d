// SPDX-License-Identifier: GPL-2.0-only
#include "stalls/screens.h"

#include <math.h>
#include <string.h>

#include "output/document.h"
#include "views/layout/fields.h"
#include "views/stacks/stacks.h"
#include "views/stalls/stalls.h"

#define FIRST_WORST 3
#define USUAL_WORST 20
#define USUAL_CAUSES 10
#define BAR_WIDTH 40

static const struct column kind_columns[] = {
	{ .name = "KIND", .key = "kind", .type = COLUMN_TEXT },
	{ .name = "TIME", .key = "seconds", .type = COLUMN_SECONDS },
	{ .name = "COUNT", .key = "count", .type = COLUMN_COUNT },
	{ .name = "LONGEST", .key = "longest_seconds", .type = COLUMN_SECONDS },
	{},
};

static const struct column cause_columns[] = {
	{ .name = "KIND", .key = "kind", .type = COLUMN_TEXT },
	{ .name = "TIME", .key = "seconds", .type = COLUMN_SECONDS },
	{ .name = "COUNT", .key = "count", .type = COLUMN_COUNT },
	{ .name = "LONGEST", .key = "longest_seconds", .type = COLUMN_SECONDS },
	{ .name = "CULPRIT", .key = "culprit", .type = COLUMN_TEXT },
	{},
};

const struct column stalls_worst_columns[] = {
	{ .name = "WHEN",
	  .key = "clock",
	  .type = COLUMN_TEXT,
	  .help = "when it began, in local time" },
	{ .name = "TIME",
	  .key = "seconds",
	  .type = COLUMN_SECONDS,
	  .help = "how long it took, with the waits within it" },
	{ .name = "KIND", .key = "kind", .type = COLUMN_TEXT, .help = "what it was" },
	{ .name = "PID",
	  .key = "pid",
	  .type = COLUMN_ID,
	  .help = "the process",
	  .on_request = true },
	{ .name = "TID",
	  .key = "tid",
	  .type = COLUMN_ID,
	  .help = "the thread",
	  .on_request = true },
	{ .name = "THREAD", .key = "thread", .type = COLUMN_TEXT, .help = "the thread's name" },
	{ .name = "ADDRESS",
	  .key = "address",
	  .type = COLUMN_ADDRESS,
	  .help = "that of a fault",
	  .on_request = true },
	{ .name = "LABEL", .key = "label", .type = COLUMN_NAME, .help = "the memory of a fault" },
	{ .name = "FUNCTION",
	  .key = "function",
	  .type = COLUMN_NAME,
	  .help = "where the thread was" },
	{ .name = "STACK",
	  .key = "stack",
	  .type = COLUMN_LIST,
	  .help = "its callers too, with --stacks",
	  .on_request = true },
	{ .name = "CULPRIT",
	  .key = "culprit",
	  .type = COLUMN_TEXT,
	  .help = "who or what took the time" },
	{},
};

static const struct column interval_columns[] = {
	{ .name = "UNTIL", .key = "clock", .type = COLUMN_TEXT },
	{ .name = "TIME-LOST", .key = "lost_seconds", .type = COLUMN_SECONDS },
	{ .name = "ALL-STALLS", .key = "count", .type = COLUMN_COUNT },
	{ .name = "MAX-STALL", .key = "longest_seconds", .type = COLUMN_SECONDS },
	{ .name = "MAINLY", .key = "mainly", .type = COLUMN_TEXT },
	{},
};

/* The worst stall if there is one, and else the kind that took most time. */
static char *mainly_text(json_object *row)
{
	json_object *worst = json_at(row, "worst");
	json_object *main_row = worst ?: json_object_array_get_idx(json_at(row, "stalls"), 0);
	const char *culprit = json_object_get_string(json_at(main_row, "culprit"));

	if (!json_object_get_double(json_at(main_row, "seconds")))
		return NULL;
	return string_format("%s%s%s", json_object_get_string(json_at(main_row, "kind")),
			     culprit ? ", " : "", culprit ?: "");
}

void stalls_show_interval(struct table **table, const struct profile *profile, double elapsed)
{
	const struct stalls *recent = &profile->stalls;
	json_object *row = json_new_object();
	__autofree char *mainly = NULL;

	json_put_number(row, "elapsed", elapsed);
	stalls_put_time(row, recent->began_at + elapsed);
	stalls_put_summary(row, recent);
	json_put(row, "stalls", stalls_kind_rows(&recent->sums));
	json_put(row, "worst",
		 recent->worst.count ? stalls_worst_row(profile, recent->worst.at) : NULL);
	mainly = mainly_text(row);
	json_put_text(row, "mainly", mainly);
	*table = *table ?: table_begin("intervals", interval_columns);
	table_add(*table, row);
	table_flush(*table);
}

static size_t kinds_seen(const struct stall_sums *sums)
{
	size_t count = 0;

	for (int kind = 0; kind < STALL_KINDS; kind++)
		count += sums->of[kind].counts.ns != 0;
	return count;
}

/* Text has so many rows. */
static void show_kinds(json_object *rows, size_t count)
{
	struct table *table;

	if (!count && !output.json)
		return;
	output_blank_line();
	table = table_begin("stalls", kind_columns);
	table_limit(table, count);
	for (size_t i = 0; i < json_object_array_length(rows); i++)
		table_add(table, json_object_get(json_object_array_get_idx(rows, i)));
	table_end(table);
}

static void print_histogram(json_object *kind)
{
	const struct column columns[] = {
		{ .name = json_object_get_string(json_at(kind, "kind")),
		  .key = "to_seconds",
		  .type = COLUMN_SECONDS },
		{ .name = "COUNT", .key = "count", .type = COLUMN_COUNT },
		{ .name = "", .key = "bar", .type = COLUMN_TEXT },
		{},
	};
	json_object *buckets = json_at(kind, "histogram");
	double most = 1;
	struct table *table = table_begin(NULL, columns);

	output_blank_line();
	for (size_t i = 0; buckets && i < json_object_array_length(buckets); i++)
		most = fmax(most, json_object_get_double(
					  json_at(json_object_array_get_idx(buckets, i), "count")));
	for (size_t i = 0; buckets && i < json_object_array_length(buckets); i++) {
		json_object *row = json_object_get(json_object_array_get_idx(buckets, i));
		double share = json_object_get_double(json_at(row, "count")) / most;
		char bar[BAR_WIDTH + 1] = "";

		json_put_text(row, "bar", memset(bar, '#', ceil(BAR_WIDTH * fmax(share, 0))));
		table_add(table, row);
	}
	table_end(table);
}

static void show_causes(const struct stalls *stalls)
{
	struct table *table;

	if (!stalls->causes.count && !output.json)
		return;
	output_blank_line();
	table = table_begin("causes", cause_columns);
	table_limit(table, USUAL_CAUSES);
	vector_for_each(cause, &stalls->causes)
		table_add(table, stalls_cause_row(cause));
	table_end(table);
}

static void show_worst(const struct profile *profile, u64 limit)
{
	const struct stalls *stalls = &profile->stalls;
	struct table *table;

	if (!stalls->worst.count && !output.json)
		return;
	output_blank_line();
	table = table_begin("worst", stalls_worst_columns);
	table_limit(table, table_choose_limit(limit, USUAL_WORST));
	vector_for_each(stall, &stalls->worst)
		table_add(table, stalls_worst_row(profile, stall));
	table_print_left_out(table_end(table));
}

static void show_detail(const struct profile *profile, json_object *kinds, u64 limit)
{
	const struct stalls *stalls = &profile->stalls;
	__s64 skipped = stall_sums_total(&stalls->sums).counts.skipped;

	show_kinds(kinds, kinds_seen(&stalls->sums));
	show_causes(stalls);
	show_worst(profile, limit);
	stack_list_show(stack_list_of_stalls(profile), USUAL_CAUSES);
	if (output.json || !kinds_seen(&stalls->sums))
		return;
	output_blank_line();
	output_paragraph("How many stalls of each kind took up to so long:");
	for (size_t i = 0; i < kinds_seen(&stalls->sums); i++)
		print_histogram(json_object_array_get_idx(kinds, i));
	output_blank_line();
	output_paragraph(
		"Times are by the clock, and summed over threads. A kind's time leaves out the waits within it, such as compaction in a fault, and a single stall's includes them. Single stalls are listed from %s on.",
		human_seconds(stalls->min_seconds).text);
	if (skipped > 0)
		output_paragraph(
			"~ While they came very fast, %s minor faults were counted and not timed. They are given the mean time, and are not in the histograms.",
			human_count(skipped).text);
}

/* As many of the worst as leave room for the kinds, but at least one. */
static void print_first_screen(struct answer *answer, const struct profile *profile,
			       json_object *kinds)
{
	const struct stalls *stalls = &profile->stalls;
	size_t lines = answer->lines.count, seen = kinds_seen(&stalls->sums), room;
	struct answer worst = {};

	for (size_t i = 0; i < MIN(stalls->worst.count, FIRST_WORST); i++) {
		__autofree char *text = stalls_worst_text(profile, &stalls->worst.at[i]);

		answer_add(answer, i ? "" : "Worst", "%s", text);
		if (i && answer_table_room(answer) < seen)
			break;
		answer_add(&worst, i ? "" : "Worst", "%s", text);
	}
	while (answer->lines.count > lines + worst.lines.count)
		free(answer->lines.at[--answer->lines.count].text);
	room = answer_table_room(answer);
	while (answer->lines.count > lines)
		free(answer->lines.at[--answer->lines.count].text);
	answer_print(answer);
	show_kinds(kinds, MIN(seen, room));
	answer_print(&worst);
	answer_print_method(answer);
	answer_free(&worst);
}

void stalls_show(const struct profile *profile, char *const *command, u64 limit)
{
	json_object *fields = layout_process_fields(&profile->process, profile->source,
						    profile->levels);
	const struct stalls *stalls = &profile->stalls;
	json_object *kinds = stalls_kind_rows(&stalls->sums);
	struct answer answer = stalls_answer(profile, command);

	stack_list_add_to_answer(stack_list_of_stalls(profile), &answer);
	json_put_count(fields, "processes", profile->processes);
	stalls_put_time(fields, stalls->began_at);
	stalls_put_summary(fields, stalls);
	json_put(fields, "answer", answer_json(&answer));
	document_add(fields);
	if (output.json || output.verbose) {
		answer_print(&answer);
		show_detail(profile, kinds, limit);
	} else {
		print_first_screen(&answer, profile, kinds);
	}
	json_object_put(kinds);
	answer_free(&answer);
}
