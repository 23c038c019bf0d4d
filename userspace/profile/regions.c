// SPDX-License-Identifier: GPL-2.0-only
#include "profile/regions.h"

#include <math.h>
#include <string.h>

#define LARGE_VMA (64ULL << 20)
/* Splitting a region needs at least this ratio of densities, and this log-likelihood ratio. */
#define MIN_CONTRAST 2.5
#define MIN_EVIDENCE 12
#define MAX_DEPTH 4

enum grain {
	GRAIN_WHOLE, /* every group is one region, even if it has no samples */
	GRAIN_USUAL,
	GRAIN_FINE
};

struct ranker {
	const struct profile *profile;
	unsigned int ranking;
	enum grain grain;
	const struct vma_group *group;
	const struct vma_profile *vma_profile; /* that has its samples */
	struct regions *regions;
	size_t first; /* of the regions that may be merged */
};

#define for_each_range_in(range, vma_profile, span)                                              \
	for (const struct pmd_range_samples *range =                                             \
		     (vma_profile)->sampled_ranges.count ?                                       \
			     (vma_profile)->sampled_ranges.at +                                  \
				     vector_seek(&(vma_profile)->sampled_ranges, (span).start) : \
			     NULL;                                                               \
	     range &&                                                                            \
	     range < (vma_profile)->sampled_ranges.at + (vma_profile)->sampled_ranges.count &&   \
	     range->start < (span).end;                                                          \
	     range++)

struct estimate vma_profile_estimate(const struct profile *profile, unsigned int ranking,
				     const struct vma_profile *vma_profile, struct span span)
{
	struct estimate sum = {};

	for_each_range_in(range, vma_profile, span) {
		struct estimate one = estimate_of_range(profile, ranking, vma_profile, range);

		estimate_add(&sum, &one);
	}
	return sum;
}

struct estimate regions_all_misses(const struct profile *profile)
{
	struct estimate sum = {};

	vector_for_each(vma_profile, &profile->vmas) {
		struct span all = { .start = vma_profile->vma.start, .end = vma_profile->vma.end };
		struct estimate one = vma_profile_estimate(profile, RANK_MISSES, vma_profile, all);

		estimate_add(&sum, &one);
	}
	return sum;
}

static double density(const struct estimate *estimate, struct span span)
{
	return estimate->events / (span.end - span.start);
}

static bool contrasts(double a, double b)
{
	return MAX(a, b) >= MIN_CONTRAST * MIN(a, b);
}

/* How many events a sample stands for. Faults have no variance, and count as one each. */
static double sample_weight(double events, double variance)
{
	return events >= 1 ? MAX(variance / events, 1) : 1;
}

/*
 * The log-likelihood ratio of two densities of samples against a single one. Periods change during
 * a run, so the side with the heavier samples says how many samples the whole is worth.
 */
static double evidence(const struct estimate *whole, const struct estimate *before,
		       double bytes_share)
{
	double events_share = before->events / whole->events;
	double rest = MAX(1 - events_share, 0), sum = 0;
	double weight = MAX(sample_weight(before->events, before->variance),
			    sample_weight(whole->events - before->events,
					  whole->variance - before->variance));

	if (events_share > 0)
		sum += events_share * log(events_share / bytes_share);
	if (rest > 0)
		sum += rest * log(rest / (1 - bytes_share));
	return MIN(whole->events / weight, whole->samples) * sum;
}

/* Returns the address with the most evidence for a change of miss density, or 0 if none. */
static u64 best_cut(const struct ranker *ranker, struct span span, const struct estimate *whole)
{
	struct estimate before = {};
	double best = MIN_EVIDENCE;
	u64 cut = 0;

	for_each_range_in(range, ranker->vma_profile, span) {
		struct estimate own = estimate_of_range(ranker->profile, ranker->ranking,
							ranker->vma_profile, range);
		u64 edges[] = { range->start, range->end };

		for (int after = 0; after < 2; after++) {
			double bytes = (double)(edges[after] - span.start) /
				       (span.end - span.start);
			double events, gain;

			if (after)
				estimate_add(&before, &own);
			if (edges[after] < span.start + HUGE_BYTES ||
			    edges[after] + HUGE_BYTES > span.end)
				continue;
			events = before.events / whole->events;
			gain = evidence(whole, &before, bytes);
			if (gain > best && contrasts(events / bytes, (1 - events) / (1 - bytes))) {
				best = gain;
				cut = edges[after];
			}
		}
	}
	return cut;
}

static void add_region(struct ranker *ranker, struct span span, const struct estimate *estimate)
{
	struct region *last = vector_last(ranker->regions);

	/* An earlier cut may have split what turns out to be one region, so merge it again. */
	if (ranker->regions->count > ranker->first && last->span.end == span.start &&
	    !contrasts(density(&last->estimate, last->span), density(estimate, span))) {
		last->span.end = span.end;
		estimate_add(&last->estimate, estimate);
		return;
	}
	*vector_add(ranker->regions) = (struct region){
		.group = ranker->group,
		.span = span,
		.estimate = *estimate,
	};
}

/* Binary segmentation. One VMA can hold hot and cold data, as the kernel merges neighbours. */
static void segment(struct ranker *ranker, struct span span, int depth)
{
	struct estimate whole = vma_profile_estimate(ranker->profile, ranker->ranking,
						     ranker->vma_profile, span);
	u64 cut;

	if (!(whole.events > 0))
		return;
	cut = depth ? best_cut(ranker, span, &whole) : 0;
	if (!cut) {
		add_region(ranker, span, &whole);
		return;
	}
	segment(ranker, (struct span){ .start = span.start, .end = cut }, depth - 1);
	segment(ranker, (struct span){ .start = cut, .end = span.end }, depth - 1);
}

static bool keeps_unsampled(const struct ranker *ranker)
{
	return ranker->grain == GRAIN_WHOLE ||
	       profile_method(ranker->profile, ranker->ranking) == METHOD_NONE;
}

static void add_alike(struct ranker *ranker)
{
	struct span hull = vma_span(&ranker->group->whole);
	struct estimate sum = {};

	vector_for_each(one, &ranker->group->vmas) {
		struct span span = vma_span(one->vma);
		struct estimate own = vma_profile_estimate(ranker->profile, ranker->ranking,
							   vma_profile_of(one), span);

		estimate_add(&sum, &own);
		if (one->pid == ranker->group->first->pid)
			hull = (struct span){ MIN(hull.start, span.start),
					      MAX(hull.end, span.end) };
	}
	if (sum.events > 0 || keeps_unsampled(ranker))
		add_region(ranker, hull, &sum);
}

static void add_samples(struct pmd_range_samples *sum, const struct pmd_range_samples *more)
{
	for (int event = 0; event < SAMPLED_EVENTS; event++) {
		sum->samples[event] += more->samples[event];
		for (int batch = 0; event < MISS_EVENTS && batch < BATCHES; batch++)
			sum->misses[event][batch] += more->misses[event][batch];
	}
	sum->returns += more->returns;
	sum->walks += more->walks;
	sum->walks_above += more->walks_above;
	sum->walks_below += more->walks_below;
	sum->lower_bound |= more->lower_bound;
}

/* Processes may map an object at different alignments, so each range goes by its middle. */
static void merge_samples(const struct vma_group *group, struct vma_profile *merged)
{
	vector_for_each(one, &group->vmas) {
		vector_for_each(range, &vma_profile_of(one)->sampled_ranges) {
			struct span span = vma_translate(one->vma,
							 (struct span){ range->start, range->end },
							 &merged->vma);

			if (span.end)
				add_samples(vma_profile_range(merged, (span.start + span.end) / 2,
							      HUGE_BYTES),
					    range);
		}
	}
}

static void count_samples(struct region *region, const struct vma_profile *vma_profile,
			  struct span span)
{
	for_each_range_in(range, vma_profile, span) {
		for (int event = 0; event < SAMPLED_EVENTS; event++)
			region->samples[event] += range->samples[event];
	}
}

static bool is_pool(const struct ranker *ranker)
{
	return vma_kind_is_pool(ranker->group->whole.label.kind);
}

static bool may_split(const struct ranker *ranker, struct span span)
{
	u64 bytes = span.end - span.start;

	if (ranker->grain == GRAIN_FINE)
		return bytes >= 2 * HUGE_BYTES;
	return ranker->grain == GRAIN_USUAL && bytes >= LARGE_VMA && !is_pool(ranker);
}

/* A part that some code has allocated is listed even if it is cold. */
static void add_part(struct ranker *ranker, struct span span, bool is_allocated)
{
	ranker->first = ranker->regions->count;
	if (profile_method(ranker->profile, ranker->ranking) != METHOD_NONE)
		segment(ranker, span, may_split(ranker, span) ? MAX_DEPTH : 0);
	if (ranker->regions->count == ranker->first && (keeps_unsampled(ranker) || is_allocated))
		add_region(ranker, span, &(struct estimate){});
}

static void add_parts(struct ranker *ranker, struct span span)
{
	const struct allocations *allocations = &ranker->vma_profile->allocations;
	__autofree struct spans parts = {};

	if (!allocations->count || ranker->grain == GRAIN_WHOLE || is_pool(ranker)) {
		add_part(ranker, span, false);
		return;
	}
	parts = allocations_divide(&ranker->profile->stacks, allocations, span);
	vector_for_each(part, &parts) {
		const struct allocation *middle = vector_find(allocations,
							      (part->start + part->end) / 2);

		add_part(ranker, *part,
			 ranker->grain == GRAIN_USUAL && middle && middle->stack &&
				 part->end - part->start >= LEAST_RUN_BYTES);
	}
}

static void add_group(struct ranker ranker)
{
	const struct vma_group *group = ranker.group;
	struct vma_profile merged = { .vma = group->whole };
	struct regions *regions = ranker.regions;
	size_t first = regions->count;

	if (group->kind == GROUP_SHARED)
		merge_samples(group, &merged);
	ranker.vma_profile = group->kind == GROUP_SHARED ? &merged : vma_profile_of(group->first);
	ranker.first = first;
	if (group->kind == GROUP_ALIKE)
		add_alike(&ranker);
	else
		add_parts(&ranker, vma_span(&group->whole));
	for (size_t i = first; i < regions->count; i++) {
		if (group->kind != GROUP_ALIKE) {
			count_samples(&regions->at[i], ranker.vma_profile, regions->at[i].span);
			continue;
		}
		vector_for_each(one, &group->vmas)
			count_samples(&regions->at[i], vma_profile_of(one), vma_span(one->vma));
	}
	vector_free(&merged.sampled_ranges);
}

struct span region_part(const struct region *region, const struct vma *vma)
{
	if (region->group->kind == GROUP_SHARED)
		return vma_translate(&region->group->whole, region->span, vma);
	return region->group->kind == GROUP_ALIKE ? vma_span(vma) : region->span;
}

struct origins region_origins(const struct region *region)
{
	struct origins origins = {};

	vector_for_each(one, &region->group->vmas) {
		if (region->group->kind != GROUP_SHARED || one == region->group->first)
			origins_add(&origins, &vma_profile_of(one)->allocations,
				    region_part(region, one->vma));
	}
	return origins;
}

/* Each fault made an entry, even if that has since been unmapped. */
static u64 entries_of(const struct region *region)
{
	return MAX(usage_leaves(&region->usage), region->samples[EVENT_FAULTS]);
}

static int worst_first(const void *a, const void *b)
{
	const struct region *x = a, *y = b;

	return COMPARE(y->estimate.events, x->estimate.events) ?:
		       COMPARE(entries_of(y), entries_of(x))   ?:
		       COMPARE(x->span.start, y->span.start)   ?:
		       COMPARE(x->group->first->pid, y->group->first->pid);
}

/* Returns the same number for VMAs that one line has mostly allocated. */
static u64 site_of(const struct profile *profile, const struct vma_profile *own)
{
	__autofree struct origins origins = {};

	if (!own->allocations.count || vma_kind_plural(own->vma.label.kind))
		return 0;
	origins_add(&origins, &own->allocations, vma_span(&own->vma));
	origins_rank(&origins, &profile->stacks, SAME_LINE);
	return origins.count ? allocation_key(&profile->stacks, origins.at->stack, SAME_LINE) : 0;
}

static struct vma_groups group_vmas(const struct profile *profile, unsigned int ranking,
				    enum grain grain)
{
	struct vma_index index = {};

	vector_for_each(own, &profile->vmas) {
		const struct profile_member *member = profile_member(profile, own->pid);
		struct indexed_vma *added = vma_index_add(&index, &own->vma, own->pid, own);

		/* A VMA that was walked names its group if it can, and then one of the first process. */
		added->precedence = (own->pid == profile->process.pid) - 2 * (int)own->presence;
		added->program = member ? member->process.name : "";
		added->is_short_lived = member && member->is_short_lived;
		added->weight =
			vma_profile_estimate(profile, ranking, own, vma_span(&own->vma)).events;
		added->never_stays_apart = grain != GRAIN_FINE &&
					   vma_kind_is_chunked(own->vma.label.kind);
		added->site = site_of(profile, own);
		added->more_processes = own->more_processes;
		added->more_mappings = own->more_mappings;
	}
	return vma_index_group(&index, true);
}

static int by_place(const void *a, const void *b)
{
	const struct region *x = a, *y = b;

	return COMPARE(x->group->first->pid, y->group->first->pid) ?:
		       COMPARE(x->span.start, y->span.start);
}

/* Of two regions that overlap, the addresses belong to the one whose VMA has them now. */
static void yield_range(struct regions *regions, const struct region *region)
{
	struct vma_group *group = &regions->groups.at[region->group - regions->groups.at];
	const struct vma_profile *own = vma_profile_of(group->first);

	group->lacks_own_range |= own->presence != VMA_MAPPED ||
				  region->span.start < own->vma.start ||
				  region->span.end > own->vma.end;
}

static void settle_overlaps(struct regions *regions)
{
	const struct region *highest = NULL;

	vector_sort(regions, by_place);
	vector_for_each(region, regions) {
		if (region->group->kind == GROUP_ALIKE)
			continue;
		if (highest && highest->group->first->pid != region->group->first->pid)
			highest = NULL;
		if (highest && region->span.start < highest->span.end) {
			yield_range(regions, highest);
			yield_range(regions, region);
		}
		if (!highest || region->span.end > highest->span.end)
			highest = region;
	}
}

static struct regions rank(const struct profile *profile, unsigned int ranking, enum grain grain)
{
	struct regions regions = { .groups = group_vmas(profile, ranking, grain) };

	vector_for_each(group, &regions.groups)
		add_group((struct ranker){ profile, ranking, grain, group, .regions = &regions });
	vector_for_each(region, &regions) {
		region_read_usage(profile, region);
		estimate_add(&regions.total, &region->estimate);
	}
	settle_overlaps(&regions);
	vector_sort(&regions, worst_first);
	while (grain != GRAIN_WHOLE && regions.count &&
	       !regions.at[regions.count - 1].estimate.events &&
	       !entries_of(&regions.at[regions.count - 1]))
		regions.count--;
	return regions;
}

void regions_free(struct regions *regions)
{
	vma_groups_free(&regions->groups);
	vector_free(regions);
}

struct regions regions_rank(const struct profile *profile, unsigned int ranking)
{
	return rank(profile, ranking, GRAIN_USUAL);
}

struct regions regions_rank_finely(const struct profile *profile, unsigned int ranking)
{
	return rank(profile, ranking, GRAIN_FINE);
}

struct regions regions_rank_whole(const struct profile *profile, unsigned int ranking)
{
	return rank(profile, ranking, GRAIN_WHOLE);
}

double regions_tlb_demand(const struct profile *profile, const struct usage *usage)
{
	double demand = 0;

	for (int level = PW_PTE; level <= PW_PUD; level++) {
		if (usage->pages[level] && !profile->tlb_entries[level])
			return NAN;
		if (usage->pages[level])
			demand += (double)usage->pages[level] / profile->tlb_entries[level];
	}
	return profile->tlb_entries[PW_PTE] ? demand : NAN;
}
