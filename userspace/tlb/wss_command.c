// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk wss: how much of its memory a process accesses within a time window. */
#include <math.h>

#include "cli/measuring.h"
#include "measure/accessed/self_test.h"
#include "output/answer.h"
#include "output/document.h"
#include "output/format.h"
#include "output/listing.h"
#include "output/output.h"
#include "output/table.h"
#include "tlb/working_set.h"
#include "views/layout/fields.h"
#include "views/layout/mapping_rows.h"
#include "views/tlb/tlb.h"

#define NOTABLE_SHARE 0.02
#define NOTABLE_BYTES (256 << 10)

static const struct column columns[] = {
	PROCESS_COLUMNS,
	RANGE_COLUMN,
	{ .name = "PERM",
	  .key = "permissions",
	  .type = COLUMN_TEXT,
	  .help = "as in /proc/PID/maps" },
	{ .name = "RSS",
	  .key = "resident_bytes",
	  .type = COLUMN_BYTES,
	  .help = "resident, without the zero pages" },
	{ .name = "ACCESSED",
	  .key = "accessed_bytes",
	  .type = COLUMN_BYTES,
	  .help = "in the window; a huge page counts whole" },
	{ .name = "DIRTY",
	  .key = "dirty_bytes",
	  .type = COLUMN_BYTES,
	  .help = "with the Dirty bit set, however long ago" },
	{ .name = "UNTRACKED",
	  .key = "untracked_bytes",
	  .type = COLUMN_BYTES,
	  .help = "bytes whose accesses cannot be seen",
	  .on_request = true },
	VMA_COLUMNS,
	{},
};

static const struct column window_columns[] = {
	{ .name = "SECONDS", .key = "seconds", .type = COLUMN_DECIMAL },
	{ .name = "ACCESSED", .key = "accessed_bytes", .type = COLUMN_BYTES },
	{ .name = "OF-RSS", .key = "share", .type = COLUMN_SHARE },
	{},
};

static const struct column process_columns[] = {
	{ .name = "PID", .key = "pid", .type = COLUMN_ID },
	{ .name = "RSS", .key = "resident_bytes", .type = COLUMN_BYTES },
	{ .name = "ACCESSED", .key = "accessed_bytes", .type = COLUMN_BYTES },
	{ .name = "NAME", .key = "name", .type = COLUMN_TEXT },
	{},
};

static double seconds = 3;
static u64 limit = 10;

static const struct flag flags[] = {
	{ .name = "duration",
	  .letter = 'd',
	  .argument = "SECONDS",
	  .help = "the longest window (3)",
	  .parse = flag_seconds,
	  .value = &seconds },
	{ .name = "limit",
	  .letter = 'n',
	  .argument = "N",
	  .help = "how many mappings to print (10); 0 is all",
	  .parse = flag_count,
	  .value = &limit },
	CLEAR_REFS_FLAG,
	{},
};

static void put_working(json_object *row, const struct working_usage *working)
{
	json_put_count(row, "resident_bytes", usage_resident_bytes(&working->usage));
	json_put_count(row, "accessed_bytes", working->usage.accessed_bytes);
	json_put_count_if(row, "dirty_bytes", sources_have_tables(), working->usage.dirty_bytes);
	json_put_count(row, "untracked_bytes", working->untracked_bytes);
	json_put_count_if(row, "mapped_ahead_bytes", sources_have_tables(),
			  working->mapped_ahead_bytes);
}

static void show_curve(const struct working_set *set)
{
	struct table *table = table_begin("curve", window_columns);

	for (size_t i = 0; i < set->window_count; i++) {
		const struct window *window = &set->windows[i];
		json_object *row = json_new_object();

		json_put_number(row, "seconds", window->seconds);
		json_put_count(row, "accessed_bytes", window->accessed_bytes);
		json_put_number(row, "share",
				(double)window->accessed_bytes /
					usage_resident_bytes(&set->last.total.usage));
		table_add(table, row);
	}
	table_end(table);
}

static const struct working_usage *working_at(const struct working_counts *counts,
					      struct vma_place place)
{
	return &counts->processes.at[place.process].vmas[place.vma];
}

static void put_sums(json_object *row, const void *counts, const struct vma_places *places)
{
	struct working_usage sum = {};

	vector_for_each(place, places)
		working_usage_add(&sum, working_at(counts, *place));
	put_working(row, &sum);
}

static u64 vma_weight(const void *counts, struct vma_place place)
{
	return working_at(counts, place)->usage.accessed_bytes;
}

static void show_vmas(const struct working_counts *counts)
{
	struct table *table = table_begin("mappings", columns);

	table_show(table, "DIRTY", sources_have_tables());
	table_show(table, "PROCESS", counts->sources.count > 1);
	table_mark_droppable(table, counts->sources.count > 1 ? "RANGE" : "PERM");
	table_limit(table, limit);
	mapping_rows_add(table, &(struct mapping_rows){
					.sources = &counts->sources,
					.put_sums = put_sums,
					.weight = vma_weight,
					.data = counts,
					.merges_alike = limit && !output.json,
				});
	table_print_left_out(table_end(table));
}

static void show_processes(const struct working_counts *counts)
{
	struct listing listing = { .columns = process_columns,
				   .identity = process_columns,
				   .sort = &process_columns[2],
				   .direction = -1 };

	for (size_t i = 0; i < counts->sources.count; i++) {
		json_object *row = json_new_object();

		json_put_count(row, "pid", counts->sources.at[i]->process.pid);
		json_put_text(row, "name", counts->sources.at[i]->process.name);
		put_working(row, &counts->processes.at[i].own);
		*vector_add(&listing.rows) = row;
	}
	listing_sort(&listing);
	output_blank_line();
	listing_show(&listing, "by_process", 0, limit && !output.json ? limit : SIZE_MAX);
	listing_clear(&listing);
}

/* NAN unless the self-test found that it is worth a mention. */
static double return_cost(const struct working_set *set)
{
	double each = set->clearing->return_seconds;

	return each < COSTLY_RETURN ? NAN : each * set->last.total.accessed_leaves;
}

/* A longer window can hold less only if bits were cleared again, or pages were unmapped. */
static const struct window *peak_before_a_fall(const struct working_set *set)
{
	const struct window *peak = set->windows, *fallen = NULL;

	for (const struct window *window = peak; window < set->windows + set->window_count;
	     window++) {
		if (window->accessed_bytes > peak->accessed_bytes)
			peak = window;
		else if (peak->accessed_bytes - window->accessed_bytes >
			 fmax(NOTABLE_SHARE * peak->accessed_bytes, NOTABLE_BYTES))
			fallen = peak;
	}
	return fallen;
}

static void print_caveats(const struct working_set *set)
{
	const struct window *peak = peak_before_a_fall(set);
	const struct clearing *clearing = set->clearing;

	if (peak)
		output_paragraph(
			"The curve falls from %s, so this is a lower bound: pages were unmapped, or reclaim or another tool cleared Accessed bits too.",
			human_bytes(peak->accessed_bytes).text);
	if (clearing->ops->way == WAY_CLEAR_REFS)
		output_paragraph(
			"The bits were cleared through clear_refs, whose longest stall was %s. Reclaim takes each page for idle until it is used again.",
			human_seconds(clearing->stalls.longest).text);
	if (!isnan(return_cost(set)))
		output_paragraph(
			"On this machine the first access to each page then costs about %.0f microseconds, as under shadow page tables. That took about %s from the target, so it used less memory in the short windows than it would have.",
			clearing->return_seconds * 1e6, human_seconds(return_cost(set)).text);
	if (clearing->why_unflushed)
		output_paragraph(
			"The TLB may not have been flushed: %s. A page that stays in it looks idle, which can hide some MiB of 4K pages, or some GiB of huge pages, for each CPU.",
			clearing->why_unflushed);
}

static void add_growth(struct answer *answer, const struct working_set *set)
{
	__autofree char *text = NULL;
	size_t last = set->window_count - 1;

	for (size_t i = 0; i < last; i += (last + 1) / 2)
		string_append(&text, "%s%s after %s", text ? ", " : "",
			      human_bytes(set->windows[i].accessed_bytes).text,
			      human_duration(set->windows[i].seconds).text);
	if (text)
		answer_add(answer, "Earlier", "%s", text);
}

static struct answer answer_of(const struct working_set *set)
{
	const struct window *last = &set->windows[set->window_count - 1];
	const struct working_usage *total = &set->last.total;
	const struct source *first = *set->last.sources.at;
	u64 resident = usage_resident_bytes(&total->usage);
	bool is_low = peak_before_a_fall(set) || set->clearing->why_unflushed ||
		      !isnan(return_cost(set)) ||
		      (!sources_have_tables() && set->last.sources.count > 1);
	u64 ahead = MIN(total->mapped_ahead_bytes, resident - MIN(resident, last->accessed_bytes));
	bool has_ahead = ahead > fmax(NOTABLE_SHARE * last->accessed_bytes, NOTABLE_BYTES);
	struct answer answer = {
		.title = layout_title(&first->process, set->last.sources.count, &total->usage,
				      first->facts.levels),
		.method = string_format("From %s, cleared through %s. -v %s.",
					sources_have_tables() ? "Accessed bits" : "smaps",
					clearing_way_names[set->clearing->ops->way],
					!sources_have_tables() ? "says what root would add" :
					is_low		       ? "says why it may be low" :
								 "gives the detail"),
	};

	answer_add(&answer, "In use", "%s%s was accessed in %s, or %s of what is resident",
		   is_low || has_ahead ? "at least " : "", human_bytes(last->accessed_bytes).text,
		   human_duration(last->seconds).text,
		   human_percent((double)last->accessed_bytes / MAX(resident, 1)).text);
	if (has_ahead)
		answer_add(
			&answer, "At most",
			"%s, with file pages that the kernel mapped ahead of any use; a second run is closer, as they are mapped now",
			human_bytes(last->accessed_bytes + ahead).text);
	add_growth(&answer, set);
	if (total->untracked_bytes >= HUGE_BYTES)
		answer_add(&answer, "Unknown", "%s more cannot be tracked",
			   human_bytes(total->untracked_bytes).text);
	return answer;
}

static void show_detail(const struct working_set *set)
{
	const struct working_usage *total = &set->last.total;

	if (sources_have_tables())
		output_paragraph("%s is dirty, and %s cannot be tracked.",
				 human_bytes(total->usage.dirty_bytes).text,
				 human_bytes(total->untracked_bytes).text);
	else
		output_paragraph(
			"A file's page may count though another process used it, and shared memory counts as much as any one process accessed. Root would add each page's own Accessed and Dirty bits.");
	print_caveats(set);
	output_blank_line();
	show_curve(set);
	output_blank_line();
	show_vmas(&set->last);
	if (set->last.sources.count > 1)
		show_processes(&set->last);
}

static void show_set(const struct working_set *set)
{
	const struct window *last = &set->windows[set->window_count - 1];
	const struct working_usage *total = &set->last.total;
	json_object *fields = layout_source_fields(*set->last.sources.at);
	struct answer answer = answer_of(set);

	json_put_count(fields, "processes", set->last.sources.count);
	json_put_number(fields, "seconds", last->seconds);
	json_put_number(fields, "clearing_seconds", set->clearing_seconds);
	tlb_put_clearing(fields, true, set->clearing->ops->way, &set->clearing->stalls);
	json_put_number(fields, "return_cost_seconds", return_cost(set));
	json_put_text(fields, "why_unflushed", set->clearing->why_unflushed);
	json_put_bool(fields, "curve_falls", peak_before_a_fall(set));
	put_working(fields, total);
	document_add(fields);
	answer_print(&answer);
	output_blank_line();
	if (output.json || output.verbose)
		show_detail(set);
	else
		show_vmas(&set->last);
	answer_print_method(&answer);
	answer_free(&answer);
}

static int show(struct capture *capture, const struct arguments *arguments)
{
	struct working_set set;

	if (working_set_measure(capture, seconds, measuring.clear_refs, &set))
		return FAILED;
	if (set.clearing->ops->way == WAY_MODULE &&
	    !(capture->at->source->facts.flags & PW_FACT_KEEPS_YOUNG))
		log_note(
			"this kernel has no PAGE_IDLE_FLAG, so reclaim treats the pages whose bits were cleared as idle until they are used again");
	show_set(&set);
	working_set_free(&set);
	return 0;
}

static int refuse_recording(const char *path)
{
	return fail(
		"a working set is measured on a live process; for a recording, 'summary --columns +ACCESSED,DIRTY' shows the bits as they were");
}

static int run(const struct arguments *arguments)
{
	if (!seconds)
		return fail_usage("--duration: a working set needs a window longer than 0");
	return command_with_live_targets(arguments, show, refuse_recording);
}

const struct command wss_command = {
	.name = "wss",
	.usage = "TARGET [--duration SECONDS]",
	.summary = "the working set: bytes accessed and dirty, by mapping and by window",
	.examples = "  pagewalk wss redis-server --duration 10\n",
	.min_words = 1,
	.max_words = 1,
	.takes_sets = true,
	.flags = flags,
	.columns = columns,
	.run = run,
};
