// SPDX-License-Identifier: GPL-2.0-only
#include "advice/findings.h"

#include <math.h>
#include <string.h>

#include "advice/mthp.h"
#include "profile/vma_groups.h"

/* Whether part extends finding. One that may be collapsed has no gaps, so its cost is complete. */
static bool continues(const struct finding *finding, const struct finding *part)
{
	const struct vma *x = finding->vma, *y = part->vma;
	u64 gap = part->start - finding->end;

	if (finding->process != part->process || finding->vmas > 1 || part->vmas > 1)
		return false;
	if (finding->action != part->action || finding->remedy.options != part->remedy.options ||
	    finding->remedy.stance != part->remedy.stance)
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
		struct finding *last = vector_last(&advice->ranges);

		if (last && continues(last, part)) {
			last->end = part->end;
			last->bytes = last->end - last->start;
			add_to(last, part);
		} else {
			last = vector_add(&advice->ranges);
			*last = *part;
			last->first = part - advice->parts.at;
		}
		last->count++;
	}
}

/* A collapse allocates where most of the pages are: see hpage_collapse_find_target_node(). */
static bool lacks_frames(const struct advice *advice, const struct finding *finding)
{
	const struct finding *parts = &advice->parts.at[finding->first];

	vector_for_each(node, &advice->nodes->online) {
		u64 needed = 0;

		for (size_t i = 0; i < finding->count; i++)
			needed += parts[i].node == node->id ? parts[i].cost.huge_pages : 0;
		if (node->free_frames < MIN(needed, ENOUGH_FRAMES))
			return true;
	}
	return advice->facts->policy.free_frames < MIN(finding->cost.huge_pages, ENOUGH_FRAMES);
}

static void check_free_frames(const struct advice *advice, struct finding *finding)
{
	if (advice->facts->policy.enabled != THP_ABSENT && !(finding->reasons & WHY_LEAVE) &&
	    lacks_frames(advice, finding))
		finding->reasons = (finding->reasons & ~WHY(PENDING)) | WHY(NO_FRAMES);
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
	double saved = 1 - (double)cost->entries_after / cost->entries;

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
	return range->remedy.stance == STANCE_HUGETLB;
}

/* hugetlb is for all of a segment or none. Where there is no fix, the reasons do not matter. */
static int compare_verdicts(const struct finding *x, const struct finding *y)
{
	if (is_for_hugetlb(x) || is_for_hugetlb(y))
		return COMPARE(is_for_hugetlb(x), is_for_hugetlb(y));
	if (x->lacks_fix || y->lacks_fix)
		return COMPARE(x->lacks_fix, y->lacks_fix);
	return COMPARE(x->reasons, y->reasons)			     ?:
		       COMPARE(x->hazards, y->hazards)		     ?:
		       COMPARE(x->is_cold, y->is_cold)		     ?:
		       COMPARE(x->access, y->access)		     ?:
		       COMPARE(x->action, y->action)		     ?:
		       COMPARE(x->remedy.options, y->remedy.options) ?:
		       COMPARE(!x->offer.setting, !y->offer.setting);
}

/* A total order, in which ranges that could be one finding are equal. */
static int compare_likeness(const struct finding *x, const struct finding *y)
{
	return compare_verdicts(x, y)			    ?:
		       strcmp(program_of(x), program_of(y)) ?:
							      vma_compare_likeness(x->vma, y->vma);
}

static int by_likeness(const void *a, const void *b)
{
	return compare_likeness(a, b) ?: by_address(a, b);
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
static void judge_segment(struct finding *sum, const struct finding *ranges, size_t count)
{
	u64 filled = sum->cost.huge_pages * HUGE_BYTES - sum->cost.extra_bytes;
	u64 size = sum->vma->end - sum->vma->start;
	const struct finding *best = ranges;

	for (const struct finding *range = ranges; range < ranges + count; range++) {
		if (findings_best_first(range, best) < 0)
			best = range;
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

static struct finding sum_ranges(const struct advice *advice, size_t first, size_t count)
{
	const struct finding *ranges = &advice->ranges.at[first];
	struct finding sum = *ranges;

	for (const struct finding *range = ranges + 1; range < ranges + count; range++) {
		widen(&sum, range);
		add_to(&sum, range);
		sum.bytes += range->bytes;
		if (sum.is_shared)
			continue;
		sum.processes += range->process != range[-1].process;
		sum.vmas += range->vma != range[-1].vma ? range->vmas : 0;
		sum.has_one_size &= range->has_one_size && range->vma->end - range->vma->start ==
								   sum.vma->end - sum.vma->start;
	}
	if (is_for_hugetlb(&sum))
		judge_segment(&sum, ranges, count);
	sum.first = first;
	sum.count = count;
	sum.score = score_of(advice, &sum.cost);
	return sum;
}

static void group_ranges(struct advice *advice)
{
	const struct findings *ranges = &advice->ranges;

	vector_sort(&advice->ranges, by_likeness);
	for (size_t first = 0, end; first < ranges->count; first = end) {
		struct finding all;

		end = first + 1;
		while (end < ranges->count &&
		       !compare_likeness(&ranges->at[first], &ranges->at[end]))
			end++;
		all = sum_ranges(advice, first, end - first);
		if (all.is_shared || is_for_hugetlb(&all) || all.vmas >= MANY_ALIKE) {
			*vector_add(&advice->findings) = all;
			continue;
		}
		for (size_t i = first; i < end; i++)
			*vector_add(&advice->findings) = sum_ranges(advice, i, 1);
	}
}

void findings_make(struct advice *advice)
{
	merge_parts(advice);
	vector_for_each(range, &advice->ranges) {
		size_t owner = range->process - advice->processes.at;

		check_free_frames(advice, range);
		if (range->remedy.stance != STANCE_HUGETLB &&
		    range->remedy.stance != STANCE_AGAINST)
			range->offer = mthp_offer_for(&advice->facts->policy, range);
		range->score = score_of(advice, &range->cost);
		if (finding_is_recommended(range) && !range->is_shared)
			finding_sum_add(&advice->processes.at[owner].recommended, range);
	}
	group_ranges(advice);
	vector_sort(&advice->findings, findings_best_first);
	vector_for_each(finding, &advice->findings) {
		if (!finding_is_recommended(finding))
			continue;
		finding_sum_add(&advice->recommended, finding);
		advice->options |= finding->remedy.options;
	}
}
