// SPDX-License-Identifier: GPL-2.0-only
/* Merges parts into ranges, and ranges into items, and ranks those. */
#include "advice/stages.h"

#include <math.h>
#include <string.h>

#include "proc/vma_index.h"

/* Whether part extends finding. One that may be collapsed has no gaps, so its cost is complete. */
static bool continues(const struct finding *finding, const struct finding *part)
{
	const struct vma *x = finding->vma, *y = part->vma;
	u64 gap = part->start - finding->end;

	if (finding->process != part->process || finding->vmas > 1 || part->vmas > 1)
		return false;
	if (finding->action != part->action ||
	    finding->runtime_switch.options != part->runtime_switch.options ||
	    finding->runtime_switch.type != part->runtime_switch.type)
		return false;
	if (finding->reasons != part->reasons || finding->is_cold != part->is_cold ||
	    finding->access != part->access || finding->hazards != part->hazards)
		return false;
	if (x == y)
		return !gap || part->reasons & WHY(SPARSE);
	if (x->inode != y->inode || strcmp(x->name, y->name) != 0)
		return false;
	return !gap || (part->reasons & WHY(NO_PMD_RANGE) && gap <= HUGE_BYTES);
}

static void add_to(struct finding *sum, const struct finding *more)
{
	sum->mthp_pages += more->mthp_pages;
	sum->mthp_blocks += more->mthp_blocks;
	sum->offer.extra_bytes += more->offer.extra_bytes;
	cost_add(&sum->cost, &more->cost);
}

static int by_address(const void *a, const void *b)
{
	const struct finding *x = a, *y = b;

	return COMPARE(x->process, y->process) ?: compare_u64(a, b);
}

static void merge_parts(struct advice *advice)
{
	vector_sort(&advice->parts, by_address);
	vector_for_each(part, &advice->parts) {
		struct advised_range *last = vector_last(&advice->ranges);

		if (!last || !continues(&last->finding, &part->finding)) {
			*vector_add(&advice->ranges) = (struct advised_range){ part->finding,
									       { part, 1 } };
			continue;
		}
		last->finding.end = part->finding.end;
		last->finding.bytes = last->finding.end - last->finding.start;
		add_to(&last->finding, &part->finding);
		last->parts.count++;
	}
}

/* A collapse allocates where most of the pages are: see hpage_collapse_find_target_node(). */
static bool lacks_frames(const struct advice *advice, const struct advised_range *range)
{
	vector_for_each(node, &advice->nodes->online) {
		u64 needed = 0;

		vector_for_each(part, &range->parts)
			needed += part->node == node->id ? part->finding.cost.huge_pages : 0;
		if (node->free_frames < MIN(needed, ENOUGH_FRAMES))
			return true;
	}
	return advice->facts->policy.free_frames <
	       MIN(range->finding.cost.huge_pages, ENOUGH_FRAMES);
}

/*
 * Where misses were not measured, they are assumed to be in proportion to TLB entries.
 * Every collapse needs one 2M frame while it copies. Counting that also keeps a tiny
 * range that costs nothing from ranking first.
 */
static double score_of(const struct advice *advice, const struct cost *cost)
{
	double share = isnan(cost->share) ? (double)cost->entries / usage_leaves(&advice->usage) :
					    cost->share;
	double saved = 1 - (double)cost_entries_if_huge(cost) / cost->entries;

	return share * saved / (cost->extra_bytes + HUGE_BYTES);
}

int findings_best_first(const void *a, const void *b)
{
	const struct finding *x = a, *y = b;

	return COMPARE(finding_is_recommended(y), finding_is_recommended(x)) ?:
		       COMPARE(!x->offer.setting, !y->offer.setting)	     ?:
		       COMPARE(y->lacks_fix, x->lacks_fix)		     ?:
		       COMPARE(y->score, x->score)			     ?:
		       COMPARE(y->cost.entries, x->cost.entries)	     ?:
									       by_address(a, b);
}

static const char *program_of(const struct finding *range)
{
	return range->is_shared ? "" : range->process->source->process.name;
}

static bool is_for_hugetlb(const struct finding *range)
{
	return range->runtime_switch.type == SWITCH_HUGETLB;
}

/* hugetlb is for all of a segment or none. Where there is no fix, the reasons do not matter. */
static int compare_decisions(const struct finding *x, const struct finding *y)
{
	if (is_for_hugetlb(x) || is_for_hugetlb(y))
		return COMPARE(is_for_hugetlb(x), is_for_hugetlb(y));
	if (x->lacks_fix || y->lacks_fix)
		return COMPARE(x->lacks_fix, y->lacks_fix);
	return COMPARE(x->reasons, y->reasons)					     ?:
		       COMPARE(x->hazards, y->hazards)				     ?:
		       COMPARE(x->is_cold, y->is_cold)				     ?:
		       COMPARE(x->access, y->access)				     ?:
		       COMPARE(x->action, y->action)				     ?:
		       COMPARE(x->runtime_switch.options, y->runtime_switch.options) ?:
		       COMPARE(!x->offer.setting, !y->offer.setting);
}

/* Of the ranges of like VMAs, those that could be one item are equal. */
static int by_decision(const void *a, const void *b)
{
	return compare_decisions(a, b) ?: strcmp(program_of(a), program_of(b));
}

/* The finding's addresses cover all that its first process has of it. */
static void widen(struct finding *finding, const struct finding *range)
{
	struct span span = { .start = range->start, .end = range->end };

	if (range->process != finding->process)
		span = range->is_shared ? vma_translate(range->vma, span, finding->vma) :
					  (struct span){};
	if (!span.end)
		return;
	finding->start = MIN(finding->start, span.start);
	finding->end = MAX(finding->end, span.end);
}

/* The best range speaks for a segment, and the pool must hold even what is not in use. */
static void judge_segment(struct advice_item *item)
{
	struct finding *sum = &item->finding;
	u64 filled = sum->cost.huge_pages * HUGE_BYTES - sum->cost.extra_bytes;
	u64 size = sum->runtime_switch.pool_bytes;
	const struct finding *best = &item->ranges.at->finding;

	vector_for_each(range, &item->ranges) {
		if (findings_best_first(&range->finding, best) < 0)
			best = &range->finding;
	}
	sum->reasons = best->reasons;
	sum->hazards = best->hazards;
	sum->is_cold = best->is_cold;
	sum->action = best->action;
	sum->lacks_fix = best->lacks_fix;
	sum->bytes = sum->cost.huge_pages * HUGE_BYTES;
	sum->cost.extra_bytes = size - MIN(size, MAX(filled, sum->thp->file_bytes));
	sum->cost.recharged_bytes = 0;
}

static struct advice_item sum_ranges(const struct advice *advice,
				     const struct advised_range *ranges, size_t count)
{
	struct advice_item item = { ranges->finding, { ranges, count } };
	struct finding *sum = &item.finding;

	for (size_t i = 1; i < count; i++) {
		const struct finding *range = &ranges[i].finding, *before = &ranges[i - 1].finding;

		widen(sum, range);
		add_to(sum, range);
		sum->bytes += range->bytes;
		if (sum->is_shared)
			continue;
		sum->processes += range->process != before->process;
		sum->vmas += range->vma != before->vma ? range->vmas : 0;
		sum->has_one_size &= range->has_one_size && range->vma->end - range->vma->start ==
								    sum->vma->end - sum->vma->start;
	}
	if (is_for_hugetlb(sum))
		judge_segment(&item);
	sum->is_scattered = count > 1;
	sum->score = score_of(advice, &sum->cost);
	return item;
}

static void group_ranges(struct advice *advice)
{
	__autofree typeof(advice->ranges) unsorted = advice->ranges;
	struct advised_range *ranges = zalloc(advice->ranges.count, sizeof(*ranges));
	__autofree struct vma_index index = {};
	__autofree struct vma_runs runs = {};

	vector_for_each(range, &unsorted)
		vma_index_add(&index, range->finding.vma, advised_pid(range->finding.process),
			      range);
	runs = vma_index_by_likeness(&index, by_decision);
	advice->ranges.at = ranges;
	advice->ranges.room = advice->ranges.count;
	vector_for_each(run, &runs) {
		struct advice_item all;
		bool is_one;

		for (size_t i = 0; i < run->count; i++)
			ranges[i] = *(const struct advised_range *)run->at[i].item;
		all = sum_ranges(advice, ranges, run->count);
		is_one = all.finding.is_shared || is_for_hugetlb(&all.finding) ||
			 all.finding.vmas >= MANY_ALIKE;
		for (size_t i = 0; i < (is_one ? 1 : run->count); i++)
			*vector_add(&advice->items) = is_one ? all :
							       sum_ranges(advice, &ranges[i], 1);
		ranges += run->count;
	}
}

void findings_make(struct advice *advice)
{
	merge_parts(advice);
	vector_for_each(merged, &advice->ranges) {
		struct finding *range = &merged->finding;
		size_t owner = range->process - advice->processes.at;

		if (advice->facts->policy.enabled != THP_ABSENT && !(range->reasons & WHY_LEAVE) &&
		    lacks_frames(advice, merged))
			range->reasons = (range->reasons & ~WHY(PENDING)) | WHY(NO_FRAMES);
		if (range->runtime_switch.type != SWITCH_HUGETLB &&
		    range->runtime_switch.type != SWITCH_DISCOURAGED)
			range->offer = mthp_offer_for(&advice->facts->policy, range);
		range->score = score_of(advice, &range->cost);
		if (finding_is_recommended(range) && !range->is_shared)
			finding_sum_add(&advice->processes.at[owner].recommended, range);
	}
	group_ranges(advice);
	vector_sort(&advice->items, findings_best_first);
	vector_for_each(item, &advice->items) {
		const struct finding *finding = &item->finding;

		if (!finding_is_recommended(finding))
			continue;
		finding_sum_add(&advice->recommended, finding);
		advice->options |= finding->runtime_switch.options;
	}
}
