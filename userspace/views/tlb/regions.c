// SPDX-License-Identifier: GPL-2.0-only
/* The miss report: where the misses are, by region. */
#include "views/tlb/tlb.h"

#include <math.h>

#include "output/document.h"
#include "output/output.h"
#include "views/layout/fields.h"
#include "views/layout/mapping_rows.h"
#include "views/stacks/stacks.h"

#define USUAL_ROWS 10
/* Text says who misses in this many regions. */
#define EXPLAINED_REGIONS 3

const struct column tlb_region_columns[] = {
	{ .name = "SHARE",
	  .key = "share",
	  .type = COLUMN_SHARE,
	  .help = "of the events with a known address; a 95% interval where samples are few" },
	{ .name = "RATE",
	  .key = "per_second",
	  .type = COLUMN_ROUGH,
	  .help = "events a second, estimated; > marks a lower bound" },
	{ .name = "ERROR",
	  .key = "error",
	  .type = COLUMN_SHARE,
	  .help = "the rate's relative error, at 95% confidence",
	  .on_request = true },
	{ .name = "SAMPLES",
	  .key = "samples",
	  .type = COLUMN_COUNT,
	  .help = "samples, or Accessed bits that came back",
	  .on_request = true },
	{ .name = "FAULTS",
	  .key = "faults",
	  .type = COLUMN_COUNT,
	  .help = "page faults",
	  .on_request = true },
	PROCESS_COLUMNS,
	RANGE_COLUMN,
	{ .name = "PERM",
	  .key = "permissions",
	  .type = COLUMN_TEXT,
	  .help = "as in /proc/PID/maps",
	  .on_request = true },
	USAGE_COLUMNS,
	{ .name = "HUGE",
	  .key = "huge_share",
	  .type = COLUMN_PERCENT,
	  .help = "the share of RSS that is in huge pages" },
	{ .name = "TLB-DEMAND",
	  .released_name = "REACH",
	  .key = "tlb_demand",
	  .type = COLUMN_DECIMAL,
	  .help = "how many times over its pages would fill the TLB" },
	VMA_COLUMNS,
	{ .name = "SITE",
	  .key = "site",
	  .type = COLUMN_NAME,
	  .help = "the code that allocated it, or its main variable",
	  .on_request = true },
	{},
};

void tlb_put_share(json_object *row, const struct estimate *part, const struct estimate *whole)
{
	struct interval interval = estimate_share_interval(part, whole);

	json_put_number(row, "share", part->events / whole->events);
	json_put_number(row, "share_low", interval.low);
	json_put_number(row, "share_high", interval.high);
	json_put_bool(row, "share_is_rough", estimate_share_is_rough(part, whole));
}

char *tlb_share_text(json_object *row)
{
	return column_text(tlb_region_columns, row);
}

struct human tlb_share_words(const struct estimate *part, const struct estimate *whole)
{
	struct interval interval = estimate_share_interval(part, whole);
	double share = part->events / whole->events;
	struct human words = {};

	if (estimate_share_is_rough(part, whole))
		return human_share_range(interval.low, interval.high);
	snprintf(words.text, sizeof(words.text), "%s%.4s", share < 0.01 || share > 0.99 ? "" : "~",
		 human_percent(share).text);
	return words;
}

static void put_rate(json_object *row, const struct estimate *estimate, double seconds)
{
	struct interval interval = estimate_interval(estimate);
	double error = estimate_error(estimate);

	json_put_number(row, "per_second", estimate->events / seconds);
	json_put_number(row, "per_second_low", interval.low / seconds);
	json_put_number(row, "per_second_high",
			estimate->lower_bound || !estimate->samples ? NAN :
								      interval.high / seconds);
	json_put_number(row, "error",
			estimate->lower_bound || isnan(seconds) ? NAN : error / estimate->events);
	json_put_bool(row, "lower_bound", estimate->lower_bound);
}

/* Returns NAN if the ranking's events were not sampled, which makes every rate null. */
static double measured_seconds(const struct profile *profile, unsigned int ranking)
{
	return profile_method(profile, ranking) == METHOD_NONE ? NAN : profile->seconds;
}

json_object *tlb_samples_by_event(const struct profile *profile, const u64 *samples)
{
	json_object *object = json_new_object();

	for (int event = 0; event < SAMPLED_EVENTS; event++)
		json_put_count_if(object, event_names[event], profile->events[event].period,
				  samples[event]);
	return object;
}

static bool is_mapped(const struct profile *profile, const struct region *region)
{
	vector_for_each(one, &region->group->vmas) {
		const struct vma_profile *vma = vma_profile_of(one);

		if (profile_is_mapped(profile, vma))
			return true;
	}
	return false;
}

static void put_layout(json_object *row, const struct profile *profile, const struct region *region)
{
	static const char *const not_by_page[] = { "accessed_bytes", "dirty_bytes", "swap_bytes" };

	if (!region->has_usage) {
		json_put(row, "pages", NULL);
		return;
	}
	layout_put_usage(row, &region->usage);
	json_put_number(row, "huge_share",
			usage_resident_bytes(&region->usage) ? usage_huge_share(&region->usage) :
							       NAN);
	for (size_t i = 0; region->group->kind == GROUP_SHARED && i < ARRAY_SIZE(not_by_page); i++)
		json_put(row, not_by_page[i], NULL);
	json_put_number(row, "tlb_demand", regions_tlb_demand(profile, &region->usage));
}

json_object *tlb_region_row(const struct profile *profile, unsigned int ranking,
			    const struct regions *regions, const struct region *region)
{
	json_object *row = json_new_object(),
		    *samples = tlb_samples_by_event(profile, region->samples);
	double seconds = measured_seconds(profile, ranking);
	struct estimate alone = estimate_standing_alone(&region->estimate, &regions->total);

	json_put_span(row, region->span.start, region->span.end);
	layout_put_vma(row, region->group->first->vma);
	layout_put_group_processes(row, region->group);
	layout_put_group(row, region->group);
	json_put_bool(row, "unmapped", !is_mapped(profile, region));
	tlb_put_share(row, &region->estimate, &regions->total);
	put_rate(row, &alone, seconds);
	json_put_count_if(row, "samples", !isnan(seconds), region->estimate.samples);
	json_put(row, "faults", json_object_get(json_at(samples, event_names[EVENT_FAULTS])));
	json_put(row, "samples_by_event", samples);
	put_layout(row, profile, region);
	tlb_put_who(row, profile, ranking, region);
	origins_put(row, profile, ranking, region);
	return row;
}

static struct table *begin_regions(const struct profile *profile, unsigned int ranking,
				   const struct regions *regions, size_t rows)
{
	struct table *table = table_begin("regions", tlb_region_columns);
	enum method method = profile_method(profile, ranking);
	bool has_1g_pages = false, has_others = profile->members.count > 1;
	bool by_faults = method == METHOD_FAULTS;
	bool has_shares = output.verbose ? method != METHOD_NONE :
					   tlb_has_shares(profile, ranking, &regions->total);

	for (size_t i = 0; i < rows; i++)
		has_1g_pages |= regions->at[i].usage.pages[PW_PUD] != 0;
	table_mark_droppable(table, has_others ? "RANGE" : "PTE-TABLES");
	table_mark_droppable(table, has_others ? "PTE-TABLES" : "TLB-DEMAND");
	table_show(table, "SITE", profile->stacks.is_known);
	table_show(table, "RANGE", output.verbose || !profile->stacks.is_known);
	table_show(table, "SHARE", has_shares);
	table_show(table, "RATE", has_shares && !by_faults);
	table_show(table, "FAULTS",
		   by_faults || (method == METHOD_NONE && profile->events[EVENT_FAULTS].period));
	table_show(table, "PROCESS", has_others);
	table_show(table, "HUGE", !output.verbose);
	table_show(table, "4K", output.verbose);
	table_show(table, "2M", output.verbose);
	table_show(table, "1G", output.verbose && has_1g_pages);
	table_show(table, "PTE-TABLES", output.verbose);
	table_show(table, "TLB-DEMAND",
		   output.verbose && profile->tlb_entries[PW_PTE] && !has_others && !by_faults);
	return table;
}

static void show_regions(const struct profile *profile, unsigned int ranking,
			 const struct regions *regions, size_t limit)
{
	size_t rows = MIN(regions->count, limit ?: SIZE_MAX);
	size_t listed = output.json || output.sort ? regions->count : rows;
	bool has_unmapped = false;
	struct table *table;

	if (regions->count)
		output_blank_line();
	table = begin_regions(profile, ranking, regions, rows);
	table_limit(table, limit);
	for (size_t i = 0; i < listed; i++) {
		table_add(table, tlb_region_row(profile, ranking, regions, &regions->at[i]));
		has_unmapped |= i < rows && !is_mapped(profile, &regions->at[i]);
	}
	table_end(table);
	table_print_left_out(regions->count - rows);
	if (has_unmapped && output.verbose)
		output_paragraph(
			"Memory that was unmapped, or whose process ended, has its last known layout.");
}

static void print_who(const struct profile *profile, unsigned int ranking,
		      const struct regions *regions)
{
	if (output.json || !regions->count || !profile->functions.count ||
	    profile_method(profile, ranking) == METHOD_ACCESSED)
		return;
	for (size_t i = 0; i < MIN(regions->count, EXPLAINED_REGIONS); i++) {
		json_object *row = tlb_region_row(profile, ranking, regions, &regions->at[i]);

		if (!i && json_object_array_length(json_at(row, "functions"))) {
			output_blank_line();
			output_paragraph("Who %s in the first regions:",
					 ranking == RANK_FAULTS ? "faults" : "misses");
		}
		tlb_print_who(row);
		json_object_put(row);
	}
}

void tlb_put_ranking(json_object *fields, const struct profile *profile, unsigned int ranking,
		     const struct regions *regions)
{
	json_object *total = json_new_object();

	tlb_put_method(fields, profile, ranking);
	put_rate(total, &regions->total, measured_seconds(profile, ranking));
	json_put(fields, "placed", total);
}

static void show_detail(const struct profile *profile, unsigned int ranking,
			const struct regions *regions, size_t limit)
{
	output_blank_line();
	if (profile->seconds > 0)
		tlb_print_events(profile);
	tlb_print_method(profile, ranking, &regions->total);
	show_regions(profile, ranking, regions, limit);
	print_who(profile, ranking, regions);
	tlb_show_processes(profile, ranking, limit);
	tlb_show_functions(profile, ranking, (limit + 1) / 2);
	stack_list_show(stack_list_of_events(profile, ranking), (limit + 1) / 2);
	tlb_show_threads(profile, (limit + 1) / 2);
	tlb_show_flush_causes(profile, (limit + 1) / 2);
}

void tlb_show(const struct profile *profile, unsigned int ranking, u64 limit)
{
	json_object *fields = layout_process_fields(&profile->process, profile->source,
						    profile->levels);
	struct regions regions = regions_rank(profile, ranking);
	struct answer answer = tlb_answer(profile, ranking, &regions);

	tlb_put_ranking(fields, profile, ranking, &regions);
	json_put_count(fields, "processes", profile->processes);
	tlb_put_events(fields, profile);
	tlb_put_entries(fields, profile->tlb_entries);
	layout_put_totals(fields, &profile->usage, profile->levels);
	json_put(fields, "by_label", tlb_label_rows(&regions));
	document_add(fields);

	if (limit == LIMIT_NOT_GIVEN)
		limit = output.verbose ? USUAL_ROWS : MIN(answer_table_room(&answer), USUAL_ROWS);
	answer_print(&answer);
	if (output.json || output.verbose)
		show_detail(profile, ranking, &regions, limit);
	else
		show_regions(profile, ranking, &regions, limit);
	answer_print_method(&answer);
	answer_free(&answer);
	regions_free(&regions);
}

static const struct column interval_columns[] = {
	{ .name = "TIME", .key = "elapsed", .type = COLUMN_DECIMAL },
	{ .name = "FAULTS", .key = "faults", .type = COLUMN_COUNT },
	{ .name = "TOTAL-RATE", .key = "placed.per_second", .type = COLUMN_ROUGH },
	{ .name = "TOP-SHARE", .key = "top.share", .type = COLUMN_SHARE },
	{ .name = "TOP-START", .key = "top.start", .type = COLUMN_ADDRESS },
	{ .name = "TOP-MAPPING", .key = "top.label", .type = COLUMN_NAME },
	{},
};

void tlb_show_interval(struct table **table, const struct profile *recent, unsigned int ranking,
		       double elapsed)
{
	const struct count *faults = &recent->events[EVENT_FAULTS].count;
	struct regions regions = regions_rank(recent, ranking);
	json_object *row = json_new_object();

	json_put_number(row, "elapsed", elapsed);
	tlb_put_ranking(row, recent, ranking, &regions);
	tlb_put_events(row, recent);
	json_put_count_if(row, "faults", count_is_known(faults), faults->value);
	json_put(row, "top",
		 regions.total.samples ? tlb_region_row(recent, ranking, &regions, regions.at) :
					 NULL);
	*table = *table ?: table_begin("intervals", interval_columns);
	table_add(*table, row);
	table_flush(*table);
	regions_free(&regions);
}
