// SPDX-License-Identifier: GPL-2.0-only
/* The main list of top: processes, or their sums by cgroup. */
#include "top/screens.h"

#include <math.h>
#include <string.h>

#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "output/table.h"
#include "views/layout/fields.h"
#include "views/tlb/tlb.h"

const struct column overview_columns[] = {
	{ .name = "PID", .key = "pid", .type = COLUMN_ID, .help = "the process" },
	{ .name = "PROCESSES",
	  .key = "processes",
	  .type = COLUMN_COUNT,
	  .help = "how many the row sums; shown with --group cgroup",
	  .on_request = true },
	{ .name = "MISSES/S",
	  .released_name = "MISSES",
	  .key = "misses_per_second",
	  .type = COLUMN_RATE,
	  .help = "TLB misses a second; ~ marks an estimate" },
	{ .name = "DTLB/S",
	  .released_name = "DTLB",
	  .key = "dtlb_per_second",
	  .type = COLUMN_RATE,
	  .help = "dTLB misses a second, by loads and stores" },
	{ .name = "ITLB/S",
	  .released_name = "ITLB",
	  .key = "per_second.itlb-misses",
	  .type = COLUMN_RATE,
	  .help = "iTLB misses a second" },
	{ .name = "MPKI",
	  .key = "per_1000_instructions",
	  .type = COLUMN_DECIMAL,
	  .help = "misses per 1,000 instructions" },
	{ .name = "RSS",
	  .key = "resident_bytes",
	  .type = COLUMN_BYTES,
	  .help = "resident, without the zero pages" },
	{ .name = "HUGE",
	  .key = "huge_share",
	  .type = COLUMN_SHARE,
	  .help = "the share that is mapped by 2M and 1G pages" },
	{ .name = "PT-MEM",
	  .released_name = "TABLES",
	  .key = "table_bytes",
	  .type = COLUMN_BYTES,
	  .help = "memory used by page tables" },
	{ .name = "4K",
	  .key = "pages.4K",
	  .type = COLUMN_COUNT,
	  .help = "resident 4K pages",
	  .on_request = true },
	{ .name = "2M",
	  .key = "pages.2M",
	  .type = COLUMN_COUNT,
	  .help = "resident 2M pages",
	  .on_request = true },
	{ .name = "1G",
	  .key = "pages.1G",
	  .type = COLUMN_COUNT,
	  .help = "resident 1G pages",
	  .on_request = true },
	{ .name = "SWAP",
	  .key = "swap_bytes",
	  .type = COLUMN_BYTES,
	  .help = "swapped out",
	  .on_request = true },
	{ .name = "AGE",
	  .key = "age_seconds",
	  .type = COLUMN_DECIMAL,
	  .help = "seconds since its tables were read",
	  .on_request = true },
	{ .name = "NAME", .key = "name", .type = COLUMN_NAME, .help = "the process's name" },
	{ .name = "CGROUP",
	  .key = "cgroup",
	  .type = COLUMN_TEXT,
	  .help = "as in /proc/PID/cgroup; shown with --group cgroup",
	  .on_request = true },
	{},
};

struct listing overview_listing(void)
{
	struct listing listing = {
		.columns = overview_columns,
		.sort = column_find(overview_columns, "MISSES/S"),
		.direction = -1,
		.then = column_find(overview_columns, "PT-MEM"),
	};

	table_take_sort(&listing.sort, &listing.direction);
	return listing;
}

static void put_layout(json_object *row, const struct usage *usage, double read_at)
{
	static const char *const unknown[] = { "pages", "resident_bytes", "huge_share",
					       "huge_bytes", "table_bytes" };

	json_put_number(row, "age_seconds", read_at ? clock_now() - read_at : NAN);
	if (!read_at) {
		for (size_t i = 0; i < ARRAY_SIZE(unknown); i++)
			json_put(row, unknown[i], NULL);
		return;
	}
	layout_put_usage(row, usage);
	json_put_number(row, "huge_share", usage_huge_share(usage));
	json_put_count(row, "huge_bytes", usage_mapped_bytes(usage, PW_PMD));
	layout_put_table_bytes(row, usage);
}

static void put_rates(json_object *row, const struct overview *overview, const struct rates *rates)
{
	double misses = overview_misses(overview, rates);
	json_object *each = json_new_object();

	for (int event = 0; event <= EVENT_ITLB; event++)
		json_put_number(each, event_names[event], rates->of[event]);
	json_put_number(row, "misses_per_second", misses);
	json_put_number(row, "dtlb_per_second", overview_dtlb(overview, rates));
	json_put(row, "per_second", each);
	json_put_number(row, "per_1000_instructions",
			1000 * misses / rates->of[EVENT_INSTRUCTIONS]);
	json_put_bool(row, "estimated", rates->is_estimate);
}

static void list_processes(struct listing *listing, const struct overview *overview)
{
	vector_for_each(entry, &overview->processes) {
		json_object *row = json_new_object();

		json_put_count(row, "pid", entry->process.pid);
		json_put_text(row, "name", entry->process.name);
		json_put_text(row, "cgroup", entry->cgroup);
		put_rates(row, overview, &entry->rates);
		put_layout(row, &entry->usage, entry->read_at);
		*vector_add(&listing->rows) = row;
	}
}

static void list_cgroups(struct listing *listing, const struct overview *overview)
{
	__autofree struct process_sums sums = overview_sum_cgroups(overview);

	vector_for_each(sum, &sums) {
		json_object *row = json_new_object();

		json_put_text(row, "cgroup", sum->cgroup);
		json_put_text(row, "name",
			      sum->cgroup && *basename(sum->cgroup) ? basename(sum->cgroup) :
								      sum->cgroup);
		json_put_count(row, "processes", sum->processes);
		put_rates(row, overview, &sum->rates);
		put_layout(row, &sum->usage, sum->read_at);
		*vector_add(&listing->rows) = row;
	}
}

/* Returns why misses are not counted, or NULL if they are or soon will be. */
static const char *why_uncounted(const struct overview *overview)
{
	const struct event_result *loads = &overview->whole.events[EVENT_DTLB_LOAD];

	return loads->count.status == COUNT_UNAVAILABLE ? loads->reason : NULL;
}

void overview_list(struct listing *listing, const struct overview *overview, enum grouping grouping)
{
	static const char *const of_cgroups[] = { "PROCESSES", "CGROUP", NULL };
	static const char *const details[] = { "DTLB/S", "ITLB/S", "MPKI", NULL };
	/* A path needs the room that the details would take. */
	static const char *const not_of_cgroups[] = { "PID",	"NAME", "DTLB/S",
						      "ITLB/S", "MPKI", NULL };

	listing_clear(listing);
	if (grouping == BY_CGROUP) {
		listing->identity = column_find(overview_columns, "CGROUP");
		listing->shown = of_cgroups;
		listing->hidden = not_of_cgroups;
		list_cgroups(listing, overview);
	} else {
		listing->identity = column_find(overview_columns, "PID");
		listing->shown = NULL;
		listing->hidden = why_uncounted(overview) ? details : NULL;
		list_processes(listing, overview);
	}
	listing_sort(listing);
}

static struct human rate_text(double rate)
{
	return isnan(rate) ? (struct human){ .text = "unknown" } : human_rough(rate);
}

static void print_misses(const struct overview *overview)
{
	struct rates total = overview_total(overview);
	const char *mark = total.is_estimate ? "~" : "", *said = "";

	output_paragraph("Misses a second over %s: dTLB %s%s, iTLB %s%s",
			 human_duration(overview->whole.seconds).text, mark,
			 rate_text(overview_dtlb(overview, &total)).text, mark,
			 rate_text(total.of[EVENT_ITLB]).text);
	for (int event = 0; event <= EVENT_ITLB; event++) {
		const char *reason = overview->whole.events[event].reason;

		if (reason && strcmp(reason, said) != 0)
			output_paragraph("%s: %s", event_names[event], reason);
		said = reason ?: said;
	}
}

void overview_print(const struct overview *overview, enum grouping grouping)
{
	size_t count = overview->processes.count;
	struct usage sum = {};
	u64 table_bytes = 0;

	vector_for_each(entry, &overview->processes) {
		usage_add_entries(&sum, &entry->usage);
		table_bytes += usage_table_bytes(&entry->usage);
	}
	output_heading("%s process%s: %s resident, %.0f%% huge, %s of tables",
		       human_count(count).text, plural_es(count),
		       human_bytes(usage_resident_bytes(&sum)).text, 100 * usage_huge_share(&sum),
		       human_bytes(table_bytes).text);
	if (grouping == BY_CGROUP)
		output_paragraph("RSS counts a shared page once for each process that maps it.");
	if (why_uncounted(overview))
		output_paragraph("Miss counts are unavailable: %s", why_uncounted(overview));
	else if (overview->whole.seconds)
		print_misses(overview);
	else
		output_paragraph("Counting misses...");
}

void overview_show(const struct overview *overview, const struct listing *listing,
		   enum grouping grouping, size_t limit)
{
	struct rates total = overview_total(overview);
	json_object *fields = json_new_object();

	json_put_text(fields, "source", source_names[overview->whole.source]);
	json_put_count(fields, "levels", overview->whole.levels);
	json_put_number(fields, "seconds", overview->whole.seconds ?: NAN);
	json_put(fields, "events", tlb_event_list(&overview->whole, 0, EVENT_ITLB + 1));
	put_rates(fields, overview, &total);
	document_add(fields);
	overview_print(overview, grouping);
	output_blank_line();
	listing_show(listing, grouping == BY_CGROUP ? "cgroups" : "processes", 0,
		     output.json ? SIZE_MAX : limit);
}
