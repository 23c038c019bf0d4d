// SPDX-License-Identifier: GPL-2.0-only
#include "advice/miss_map.h"

#include <math.h>

#include "profile/regions.h"

/*
 * One PMD range has too few samples to be called cold, so whole regions are judged: by their
 * share of the misses, and by their misses per TLB entry relative to the mean.
 */
#define COLD_SHARE 0.05
#define COLD_DENSITY 0.1
/* So few misses a second cost nothing, whatever their share. */
#define IDLE_RATE 10000
/* With none of n samples, a range may still have a share of 3 / n, at 95% confidence. */
#define UNSEEN_SAMPLES 3.0

/* The ip method attributes a data miss to the code that caused it, so only iTLB misses count. */
static unsigned int located_events(const struct miss_map *miss_map)
{
	return miss_map->method == METHOD_IP ? 1U << EVENT_ITLB : RANK_MISSES;
}

static bool is_hot(const struct miss_map *miss_map, const struct profile *profile,
		   const struct region *region)
{
	double share = region->estimate.events / miss_map->total.events;

	return estimate_share_interval(&region->estimate, &miss_map->total).high >= COLD_SHARE ||
	       share * usage_leaves(&profile->usage) >= COLD_DENSITY * usage_leaves(&region->usage);
}

/* How many misses of this kind a range with no sample may have had. */
static double unseen_misses(const struct profile *profile, enum event event)
{
	const struct event_result *result = &profile->events[event];
	double misses = count_estimate(&result->count), samples = result->samples.seen;

	/* IBS samples stores with the loads, and some CPUs count them so. */
	if (!count_is_known(&result->count))
		return result->count.status == COUNT_NEVER_RAN ? INFINITY : 0;
	if (event == EVENT_DTLB_LOAD && profile->method == METHOD_IBS)
		samples += profile->events[EVENT_DTLB_STORE].samples.seen;
	return misses * fmin((UNSEEN_SAMPLES + result->samples.lost) / samples, 1);
}

static bool shows_cold(const struct miss_map *miss_map, unsigned int events)
{
	const struct profile *profile = miss_map->profile;
	const struct estimate *total = &miss_map->total;
	double unseen = 0, all = 0;

	if (miss_map->method == METHOD_ACCESSED ||
	    !count_is_known(&profile->events[EVENT_DTLB_LOAD].count))
		return total->samples >= UNSEEN_SAMPLES / COLD_SHARE ||
		       ((profile->probes || profile->events[EVENT_DTLB_LOAD].period) &&
			total->events < IDLE_RATE * profile->seconds);
	for (enum event event = 0; event < MISS_EVENTS; event++) {
		all += fmax(count_estimate(&profile->events[event].count), 0);
		unseen += events & 1U << event ? unseen_misses(profile, event) : 0;
	}
	return unseen < fmax(COLD_SHARE * all, IDLE_RATE * profile->seconds);
}

static int by_pid(const void *a, const void *b)
{
	const struct mapped_span *x = a, *y = b;

	return COMPARE(x->vma_profile->pid, y->vma_profile->pid);
}

struct miss_map miss_map_of(const struct profile *profile)
{
	struct miss_map miss_map = { .profile = profile,
				     .method = profile_method(profile, RANK_MISSES) };
	struct regions regions;

	if (miss_map.method == METHOD_NONE)
		return miss_map;
	miss_map.locates_code = miss_map.method == METHOD_ACCESSED ||
				profile->events[EVENT_ITLB].period;
	miss_map.locates_data = miss_map.method != METHOD_IP;
	miss_map.total = regions_all_misses(profile);
	miss_map.shows_cold_code = shows_cold(&miss_map, 1U << EVENT_ITLB);
	miss_map.shows_cold_data = shows_cold(&miss_map, RANK_MISSES & ~(1U << EVENT_ITLB));
	miss_map.is_idle = miss_map.locates_data && miss_map.shows_cold_data &&
			   miss_map.total.events < IDLE_RATE * profile->seconds;
	regions = regions_rank_finely(profile, located_events(&miss_map));
	vector_for_each(region, &regions) {
		if (!is_hot(&miss_map, profile, region))
			continue;
		vector_for_each(one, &region->group->vmas) {
			const struct vma_profile *vma = vma_profile_of(one);
			struct mapped_span span = { vma, region_part(region, &vma->vma) };

			if (span.hot.end)
				*vector_add(&miss_map.spans) = span;
		}
	}
	vector_for_each(vma_profile, &profile->vmas) {
		if (vma_profile->sampled_ranges.count || vma_profile->is_untracked)
			vector_add(&miss_map.spans)->vma_profile = vma_profile;
	}
	vector_sort(&miss_map.spans, by_pid);
	regions_free(&regions);
	return miss_map;
}

static size_t first_span_of(const struct miss_map *miss_map, pid_t pid)
{
	size_t low = 0, high = miss_map->spans.count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (miss_map->spans.at[middle].vma_profile->pid < pid)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* The layout of a process that has ended is from its peak, and may have what it later unmapped. */
static bool is_in_layout(const struct vma_profile *vma_profile, const struct vmas *vmas,
			 bool has_ended)
{
	const struct vma *vma = &vma_profile->vma;
	size_t index = vector_seek(vmas, vma->start);

	return vma_profile->presence == VMA_MAPPED ||
	       (has_ended && index < vmas->count && vmas->at[index].start < vma->end &&
		vmas->at[index].inode == vma->inode);
}

static void add_ranges(struct miss_map *miss_map, const struct vma_profile *vma_profile)
{
	vector_for_each(range, &vma_profile->sampled_ranges) {
		u64 middle = range->start + (range->end - range->start) / 2;

		*vector_add(&miss_map->ranges) = (struct placed_misses){
			.start = middle,
			.end = middle + 1,
			.misses = estimate_of_range(miss_map->profile, located_events(miss_map),
						    vma_profile, range),
		};
	}
}

struct estimate miss_map_select(struct miss_map *miss_map, const struct source *source,
				bool has_ended)
{
	pid_t pid = source->process.pid;
	struct estimate sum = {};

	miss_map->ranges.count = 0;
	miss_map->hot.count = 0;
	miss_map->untracked.count = 0;
	for (size_t i = first_span_of(miss_map, pid);
	     i < miss_map->spans.count && miss_map->spans.at[i].vma_profile->pid == pid; i++) {
		const struct mapped_span *span = &miss_map->spans.at[i];

		if (!is_in_layout(span->vma_profile, &source->vmas, has_ended))
			continue;
		if (span->vma_profile->is_untracked)
			*vector_add(&miss_map->untracked) = vma_span(&span->vma_profile->vma);
		else if (span->hot.end)
			*vector_add(&miss_map->hot) = span->hot;
		else
			add_ranges(miss_map, span->vma_profile);
	}
	spans_sort(&miss_map->hot);
	spans_sort(&miss_map->untracked);
	vector_sort(&miss_map->ranges, compare_u64);
	vector_for_each(range, &miss_map->ranges)
		estimate_add(&sum, &range->misses);
	return sum;
}

void miss_map_free(struct miss_map *miss_map)
{
	vector_free(&miss_map->spans);
	vector_free(&miss_map->ranges);
	vector_free(&miss_map->hot);
	vector_free(&miss_map->untracked);
}

static bool is_located(const struct miss_map *miss_map, const struct vma *vma)
{
	if (spans_overlap(&miss_map->untracked, vma_span(vma)))
		return false;
	return vma->access & VMA_EXEC ? miss_map->locates_code : miss_map->locates_data;
}

double miss_map_share(const struct miss_map *miss_map, const struct vma *vma, struct span span,
		      struct estimate *misses)
{
	if (!is_located(miss_map, vma))
		return NAN;
	for (size_t i = vector_seek(&miss_map->ranges, span.start);
	     i < miss_map->ranges.count && miss_map->ranges.at[i].start < span.end; i++)
		estimate_add(misses, &miss_map->ranges.at[i].misses);
	return misses->events > 0 ? misses->events / miss_map->total.events : 0;
}

bool miss_map_is_cold(const struct miss_map *miss_map, const struct vma *vma, struct span span)
{
	if (miss_map->finds_no_cold ||
	    !(vma->access & VMA_EXEC ? miss_map->shows_cold_code : miss_map->shows_cold_data))
		return false;
	return is_located(miss_map, vma) && !spans_overlap(&miss_map->hot, span);
}
