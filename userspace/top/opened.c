// SPDX-License-Identifier: GPL-2.0-only
/* top's view of one process or cgroup: its mappings, with their sampled misses. */
#include "top/screens.h"

#include <math.h>

#include "output/format.h"
#include "output/output.h"
#include "output/terminal.h"
#include "output/view.h"
#include "views/layout/fields.h"
#include "views/tlb/tlb.h"

/* A measurement keeps every PMD range it has sampled, so it restarts after this many intervals. */
#define INTERVALS_PER_MEASUREMENT 60

static const struct column columns[] = {
	LABEL_COLUMN("label"),
	{ .name = "MISSES/S", .key = "per_second", .type = COLUMN_ROUGH },
	{ .name = "SHARE", .key = "share", .type = COLUMN_SHARE },
	{ .name = "RSS", .key = "resident_bytes", .type = COLUMN_BYTES },
	{ .name = "HUGE", .key = "huge_share", .type = COLUMN_SHARE },
	{ .name = "PT-MEM", .key = "table_bytes", .type = COLUMN_BYTES },
	{ .name = "PERM", .key = "permissions", .type = COLUMN_TEXT },
	{ .name = "PROCESS", .key = "process", .type = COLUMN_TEXT, .on_request = true },
	RANGE_COLUMN,
	{},
};

static const struct column identity = { .key = "identity", .type = COLUMN_TEXT };

struct opened {
	struct view view;
	const char *cgroup;
	struct profile totals; /* only process, processes, usage, levels and method */
	char *labels; /* with their shares; or NULL */
	char *sampling; /* NULL before the first interval */
	int key; /* the one that closed it */
};

static char *describe_estimate(const struct profile *profile, const struct estimate *total)
{
	__autofree char *untracked = tlb_describe_untracked(profile);

	return string_format(
		"Misses are estimated from Accessed bits: %s of %s came back in %s.%s%s",
		human_count(total->samples).text, human_count(profile->probes).text,
		human_duration(profile->seconds).text, untracked ? " " : "", untracked ?: "");
}

static char *describe_sampling(const struct profile *profile)
{
	enum method method = profile_method(profile, RANK_MISSES);
	struct estimate total = regions_all_misses(profile);

	if (method == METHOD_NONE)
		return string_format("Misses are not placed: %s.", profile_why_unplaced(profile));
	if (method == METHOD_ACCESSED)
		return describe_estimate(profile, &total);
	return string_format("Misses by the %s that missed (%s): %s sample%s in %s.",
			     method == METHOD_IP ? "code" : "addresses", method_names[method],
			     human_count(total.samples).text, plural(total.samples),
			     human_duration(profile->seconds).text);
}

static json_object *region_row(const struct profile *profile, const struct regions *regions,
			       const struct region *region)
{
	const struct indexed_vma *first = region->group->first;
	json_object *row = tlb_region_row(profile, RANK_MISSES, regions, region);
	char *key = string_format("%010d %016llx", first->pid, first->vma->start);

	json_put_text(row, identity.key, key);
	free(key);
	/* A region with no samples may still have had misses, so its rate is unknown. */
	if (!region->estimate.samples) {
		json_put(row, "per_second", NULL);
		json_put(row, "share", NULL);
	}
	if (region->has_usage) {
		json_put_number(row, "huge_share", usage_huge_share(&region->usage));
		json_put_count(row, "table_bytes", usage_table_bytes(&region->usage));
	}
	return row;
}

static void list_regions(struct listing *listing, const struct profile *profile,
			 const struct regions *regions)
{
	static const char *const of_sets[] = { "PROCESS", NULL };

	listing_clear(listing);
	listing->shown = profile->members.count > 1 ? of_sets : NULL;
	vector_for_each(region, regions)
		*vector_add(&listing->rows) = region_row(profile, regions, region);
	listing_sort(listing);
}

static void print_heading(void *data)
{
	const struct opened *opened = data;
	const struct profile *totals = &opened->totals;

	if (opened->cgroup)
		output_heading("%s", opened->cgroup);
	layout_print_target(&totals->process, totals->processes, &totals->usage, totals->levels);
	if (opened->labels)
		output_paragraph("%s: %s.",
				 totals->method == METHOD_IP ? "Which code misses" :
							       "Where the misses are",
				 opened->labels);
	output_paragraph("%s", opened->sampling ?: "Sampling misses...");
}

static void draw(void *data, const struct profile *profile, double elapsed)
{
	struct regions regions = regions_rank_whole(profile, RANK_MISSES);
	struct opened *opened = data;

	opened->totals = (struct profile){
		.process = profile->process,
		.processes = profile->processes,
		.usage = profile->usage,
		.levels = profile->levels,
		.method = profile_method(profile, RANK_MISSES),
	};
	free(opened->labels);
	opened->labels = tlb_has_shares(profile, RANK_MISSES, &regions.total) ?
				 tlb_labels_text(&regions) :
				 NULL;
	free(opened->sampling);
	opened->sampling = elapsed ? describe_sampling(profile) : NULL;
	list_regions(&opened->view.listing, profile, &regions);
	regions_free(&regions);
	view_draw(&opened->view);
}

static bool wait_for_key(void *data, double deadline)
{
	struct opened *opened = data;

	opened->key = view_wait(&opened->view, deadline);
	return opened->key == PRESSED_BACK || opened->key == PRESSED_QUIT;
}

static int follow(struct measurement *measurement)
{
	struct profile profile;

	/* A measurement of 0 seconds gives the layout at once. */
	if (measurement_run(measurement, &profile))
		return FAILED;
	draw(measurement->data, &profile, 0);
	profile_free(&profile);
	measurement->seconds = INTERVALS_PER_MEASUREMENT * measurement->interval;
	while (!measurement->was_interrupted) {
		if (measurement_run(measurement, &profile))
			return FAILED;
		profile_free(&profile);
	}
	return 0;
}

int top_open(const struct measurement *plan, const char *cgroup)
{
	static const char *const droppable[] = { "RANGE", "PERM", NULL };
	struct measurement measurement = *plan;
	struct opened opened = {
		.view = { .listing = { .columns = columns,
				       .identity = &identity,
				       .droppable = droppable,
				       .sort = column_find(columns, "MISSES/S"),
				       .direction = -1,
				       .then = column_find(columns, "PT-MEM") },
			  .print_heading = print_heading,
			  .data = &opened,
			  .keys = "Esc back" },
		.cgroup = cgroup,
	};
	int err;

	measurement.on_interval = draw;
	measurement.wait = wait_for_key;
	measurement.data = &opened;
	err = follow(&measurement);
	view_free(&opened.view);
	free(opened.labels);
	free(opened.sampling);
	return err ?: opened.key;
}
