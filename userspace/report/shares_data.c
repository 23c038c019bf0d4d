// SPDX-License-Identifier: GPL-2.0-only
/* The lists of shares. Each is of the whole target, and adds up to 1 with its KEY_rest. */
#include "report/page_data.h"

#include <math.h>

#include "views/tlb/tlb.h"

#define LISTED_ROWS 50
/* Of the functions and of the threads of a region. */
#define LISTED_CAUSES 5

struct lister {
	const struct profile *profile;
	unsigned int ranking;
	const struct drawn *drawn;
	bool by_entries; /* nothing was sampled, so regions are weighed by their TLB entries */
	struct regions regions;
};

/*
 * A process that has ended needs no TLB entries. If such processes made most of them, as in a
 * build, the faults say more than the layout that is left.
 */
unsigned int report_ranking(const struct profile *profile)
{
	double faults = 0;

	if (profile->method != METHOD_NONE)
		return profile->method == METHOD_FAULTS ? RANK_FAULTS : RANK_MISSES;
	vector_for_each(vma, &profile->vmas) {
		const struct profile_member *member = profile_member(profile, vma->pid);

		if (vma->pid != profile->process.pid && (!member || member->has_ended))
			faults += vma_profile_estimate(profile, RANK_FAULTS, vma,
						       vma_span(&vma->vma))
					  .events;
	}
	return faults > usage_leaves(&profile->usage) ? RANK_FAULTS : RANK_MISSES;
}

static int most_entries_first(const void *a, const void *b)
{
	const struct region *x = a, *y = b;

	return COMPARE(y->estimate.events, x->estimate.events) ?:
		       COMPARE(x->span.start, y->span.start)   ?:
		       COMPARE(x->group->first->pid, y->group->first->pid);
}

static void weigh_by_entries(struct regions *regions)
{
	regions->total = (struct estimate){};
	vector_for_each(region, regions) {
		region->estimate = (struct estimate){ .events = usage_leaves(&region->usage) };
		estimate_add(&regions->total, &region->estimate);
	}
	vector_sort(regions, most_entries_first);
	while (regions->count && !regions->at[regions->count - 1].estimate.events)
		regions->count--;
}

/* A share of TLB entries must not pass for a share of misses, so it has a field of its own. */
static void finish_share(json_object *row, bool by_entries)
{
	char *text = json_at(row, "share") ? tlb_share_text(row) : NULL;

	json_put_text(row, "share_text", text);
	free(text);
	if (!by_entries)
		return;
	json_put(row, "entries_share", json_object_get(json_at(row, "share")));
	json_put(row, "share", NULL);
	json_put(row, "share_low", NULL);
	json_put(row, "share_high", NULL);
}

/* Returns what stands for the rows that a list leaves out, or NULL if there are none. */
static json_object *rest_row(size_t rows, double share, bool by_entries)
{
	json_object *row = rows ? json_new_object() : NULL;

	if (!row)
		return NULL;
	json_put_count(row, "rows", rows);
	json_put_number(row, "share", share > 1 ? 1 : share);
	finish_share(row, by_entries);
	return row;
}

/* Cuts the list to limit rows, and returns the row for the rest. */
static json_object *cut_list(json_object *list, size_t limit, bool by_entries)
{
	size_t count = json_object_array_length(list), left_out = count - MIN(count, limit);
	double rest = 0;

	for (size_t i = 0; i < count; i++) {
		json_object *row = json_object_array_get_idx(list, i);
		json_object *share = json_at(row, "share");

		if (i < limit)
			finish_share(row, by_entries);
		else
			rest += share ? json_object_get_double(share) : NAN;
	}
	if (left_out)
		json_object_array_del_idx(list, limit, left_out);
	return rest_row(left_out, rest, by_entries);
}

static double weight_of(const struct lister *lister, const struct vma_profile *vma,
			struct span span)
{
	struct usage usage;

	if (!lister->by_entries)
		return vma_profile_estimate(lister->profile, lister->ranking, vma, span).events;
	usage = pmd_ranges_usage(&vma->pmd_ranges, span);
	return usage_leaves(&usage);
}

/* Returns the region's heaviest part in a process that is drawn, or NULL if it has none. */
static json_object *place_on_map(const struct lister *lister, const struct region *region)
{
	const struct vma_profile *best = NULL;
	json_object *place;
	double most = -1;

	vector_for_each(one, &region->group->vmas) {
		const struct vma_profile *vma = vma_profile_of(one);
		struct span span = region_part(region, &vma->vma);
		double weight;

		if (!span.end || !drawn_has_vma(lister->drawn, vma))
			continue;
		weight = weight_of(lister, vma, span);
		best = weight > most ? vma : best;
		most = fmax(weight, most);
	}
	if (!best)
		return NULL;
	place = json_new_object();
	json_put_count(place, "pid", best->pid);
	json_put_span(place, region_part(region, &best->vma).start,
		      region_part(region, &best->vma).end);
	return place;
}

static bool is_part(const struct region *region)
{
	const struct vma *vma = &region->group->whole;

	return region->span.start > vma->start || region->span.end < vma->end;
}

static json_object *region_row(const struct lister *lister, const struct region *region)
{
	json_object *row = tlb_region_row(lister->profile, lister->ranking, &lister->regions,
					  region);

	finish_share(row, lister->by_entries);
	json_put(row, "functions_rest", cut_list(json_at(row, "functions"), LISTED_CAUSES, false));
	json_put(row, "threads_rest", cut_list(json_at(row, "threads"), LISTED_CAUSES, false));
	json_put_bool(row, "is_part", is_part(region));
	json_put(row, "on_map", place_on_map(lister, region));
	return row;
}

static void put_regions(json_object *data, const struct lister *lister)
{
	const struct regions *regions = &lister->regions;
	size_t listed = MIN(regions->count, LISTED_ROWS);
	json_object *rows = json_new_array();
	double rest = 0;

	for (size_t i = 0; i < regions->count; i++) {
		if (i < listed)
			json_object_array_add(rows, region_row(lister, &regions->at[i]));
		else
			rest += regions->at[i].estimate.events;
	}
	json_put(data, "regions", rows);
	json_put(data, "regions_rest",
		 rest_row(regions->count - listed, rest / regions->total.events,
			  lister->by_entries));
}

static void put_list(json_object *data, const char *key, const char *rest_key, json_object *rows,
		     bool by_entries)
{
	json_put(data, key, rows);
	json_put(data, rest_key, cut_list(rows, LISTED_ROWS, by_entries));
}

void report_put_shares(json_object *data, const struct profile *profile, unsigned int ranking,
		       const struct drawn *drawn)
{
	struct lister lister = {
		.profile = profile,
		.ranking = ranking,
		.drawn = drawn,
		.by_entries = profile_method(profile, ranking) == METHOD_NONE,
		.regions = regions_rank(profile, ranking),
	};

	tlb_put_ranking(data, profile, ranking, &lister.regions);
	json_put_count(data, "few_samples", lister.regions.total.variance ? FEW_SAMPLES : 0);
	if (lister.by_entries)
		weigh_by_entries(&lister.regions);
	put_regions(data, &lister);
	put_list(data, "by_label", "by_label_rest", tlb_label_rows(&lister.regions),
		 lister.by_entries);
	put_list(data, "by_process", "by_process_rest", tlb_process_rows(profile, ranking, false),
		 false);
	put_list(data, "by_program", "by_program_rest", tlb_process_rows(profile, ranking, true),
		 false);
	regions_free(&lister.regions);
}
