// SPDX-License-Identifier: GPL-2.0-only
#include "advice/parts.h"

#include <unistd.h>

#include "advice/waste.h"

/* A PROT_NONE VMA larger than this is reserved address space, not a guard. */
#define MAX_GUARD_BYTES (256ULL << 10)

struct divider {
	const struct advised_process *process;
	const struct pte_tables *pte_tables;
	const struct miss_map *miss_map;
	const struct advice *advice;
	struct findings parts;
};

/* A VMA that holds no aligned 2M. */
struct small_vma {
	const struct pte_table *first;
	struct contents contents;
};

static u64 huge_pages_for(const struct finding *part)
{
	return (part->bytes + HUGE_BYTES - 1) / HUGE_BYTES;
}

static void set_cost(struct finding *part, u64 mappers)
{
	bool is_anonymous = part->thp->backing == BACKING_ANON || part->reasons & WHY(FILE_COPIES);
	u64 huge_pages = huge_pages_for(part), pages = huge_pages * PW_ENTRIES;
	const struct contents *contents = &part->contents;
	struct cost *cost = &part->cost;

	cost->entries = contents->entries;
	cost->entries_after = huge_pages * mappers;
	cost->huge_pages = huge_pages;
	cost->extra_bytes = (pages - contents->filled + contents->shared) * PAGE_BYTES;
	cost->lazily_freed_bytes = contents->lazily_freed * PAGE_BYTES;
	cost->recharged_bytes = MIN(contents->foreign, contents->filled - contents->shared) *
				PAGE_BYTES;
	cost->rss_bytes = (pages - contents->resident) * PAGE_BYTES;
	/* An anonymous THP keeps its PTE table: see pgtable_trans_huge_deposit(). */
	cost->table_bytes = is_anonymous ? 0 : cost->entries_after * PAGE_BYTES;
}

static bool would_gain(const struct finding *part)
{
	/* Huge pages for memory that is shared since a fork would be a second copy of it. */
	return !part->is_cold && !(part->reasons & (WHY_LEAVE | WHY(SHARED))) &&
	       !(part->hazards & ~HAZARDS_OF_APPLY);
}

static bool has_fix(const struct finding *part)
{
	const struct remedy *remedy = &part->remedy;

	if (remedy->stance == STANCE_UNKNOWN || remedy->stance == STANCE_HUGETLB)
		return !remedy->obstacle;
	if (remedy->stance == STANCE_AGAINST)
		return false;
	return remedy->options || (remedy->in_force && part->reasons & WHY_SETTINGS) ||
	       (part->process->can_apply && finding_is_collapsible(part));
}

static void set_action(struct finding *part)
{
	/* These say how THP is set, which does not bear on hugetlb. */
	const u32 beside_hugetlb = (WHY_SOFT & (WHY_SETTINGS | WHY(SHMEM_NOT_ASKED))) |
				   WHY(PENDING);

	part->remedy = switches_remedy(part->process->source, part->process->facts, part->vma,
				       part->thp, part->reasons);
	if (part->remedy.stance == STANCE_HUGETLB)
		part->reasons = (part->reasons & ~beside_hugetlb) | WHY(NO_HUGETLB);
	part->lacks_fix = would_gain(part) && !has_fix(part);
	part->action = would_gain(part) && has_fix(part) ? ACTION_FIX : ACTION_LEAVE;
}

void part_judge(struct finding *part, u64 mappers)
{
	const struct thp_facts *facts = part->process->facts;
	const struct thp_vma *thp = part->thp;
	u32 reasons = part->reasons | thp_vma_reasons(facts, part->vma, thp) |
		      thp_contents_reasons(facts, part->vma, thp, &part->contents,
					   huge_pages_for(part));

	/* Once the VMAs are merged, the file mapping is long enough. */
	if (reasons & WHY_SPLIT)
		reasons &= ~WHY(SHORT_FILE);
	part->reasons = reasons ?: WHY(PENDING);
	part->hazards |= thp->hazards | part->contents.hazards |
			 (reasons & WHY(USERFAULT) ? HAZARD(USERFAULTFD) : 0);
	set_action(part);
	set_cost(part, mappers);
}

struct finding part_judge_again(const struct finding *part, const struct thp_vma *thp,
				const struct contents *contents)
{
	struct finding now = *part;

	now.thp = thp;
	now.reasons = 0;
	now.hazards = 0;
	now.contents = *contents;
	now.contents.entries += part->other_entries;
	if (part->other_entries)
		now.contents.resident = MAX(contents->resident,
					    MIN(part->contents.resident, contents->filled));
	part_judge(&now, part->cost.entries_after / part->cost.huge_pages);
	return now;
}

/* Where the span covers several VMAs, the fullest stands for them all. */
static struct finding part_of(const struct divider *divider, const struct pte_table *fullest,
			      struct span span, const struct contents *contents, u32 reasons)
{
	struct finding part = {
		.start = span.start,
		.end = span.end,
		.bytes = span.end - span.start,
		.process = divider->process,
		.processes = 1,
		.vmas = 1,
		.has_one_size = true,
		.vma = fullest->vma,
		.thp = fullest->thp,
		.access = fullest->vma->access,
		.reasons = reasons,
		.node = fullest->node,
		.contents = *contents,
		.mthp_pages = contents->resident,
		.mthp_blocks = contents->mthp_blocks,
		.is_cold = !vma_is_accessible(fullest->vma) ||
			   miss_map_is_cold(divider->miss_map, fullest->vma, span),
	};

	part.cost.share = miss_map_share(divider->miss_map, fullest->vma, span, &part.cost.misses);
	return part;
}

static struct finding *add_part(struct divider *divider, struct finding part)
{
	struct finding *added = vector_add(&divider->parts);

	*added = part;
	part_judge(added, 1);
	return added;
}

/* Whether one VMA could cover both, if their permissions and flags were the same. */
static bool could_join(const struct pte_table *a, const struct pte_table *b)
{
	const struct vma *x = a->vma, *y = b->vma;

	if (a->end != b->start || a->thp->backing != b->thp->backing)
		return false;
	/* A guard with an untouched page just above it belongs to a stack, and must stay. */
	if (!vma_is_accessible(x) && !a->contents.entries && !b->starts_in_use)
		return false;
	return a->thp->backing == BACKING_ANON ||
	       (a->thp->backing == BACKING_SHMEM && x->access & y->access & VMA_SHARED &&
		x->device == y->device && x->inode == y->inode &&
		x->start - x->offset == y->start - y->offset);
}

static bool is_reservation(const struct pte_table *table)
{
	return !vma_is_accessible(table->vma) && !table->contents.entries &&
	       table->vma->end - table->vma->start > MAX_GUARD_BYTES;
}

/*
 * If several VMAs together fill the aligned 2M that starts at first, adds it as one part.
 * Returns how many VMAs that took, or 0.
 */
static size_t add_split(struct divider *divider, const struct pte_table *first)
{
	const struct pte_table *end = divider->pte_tables->at + divider->pte_tables->count;
	struct span span = { .start = first->start, .end = first->start + HUGE_BYTES };
	const struct pte_table *last = first, *fullest = first;
	u32 reason = WHY(SPLIT_FLAGS), access = first->vma->access;
	struct contents contents;

	while (last->end < span.end && !is_reservation(last) && last + 1 < end &&
	       could_join(last, last + 1)) {
		last++;
		access |= last->vma->access;
		if (last->vma->access != first->vma->access)
			reason = WHY(SPLIT_ACCESS);
		if (last->contents.entries > fullest->contents.entries)
			fullest = last;
	}
	contents = pte_tables_sum(first, last + 1 - first);
	/* Unrelated VMAs meet everywhere, so report only a 2M that is over half full. */
	if (last->end != span.end || is_reservation(last) || contents.entries <= PW_ENTRIES / 2)
		return 0;
	add_part(divider, part_of(divider, fullest, span, &contents, reason))->access = access;
	return last + 1 - first;
}

static bool is_cold(const struct divider *divider, const struct pte_table *table)
{
	return miss_map_is_cold(divider->miss_map, table->vma,
				(struct span){ .start = table->start, .end = table->end });
}

static bool is_repeated(const struct divider *divider, const struct pte_table *table)
{
	const struct pte_table *next = table + 1;

	return table != vector_last(divider->pte_tables) && next->vma == table->vma &&
	       next->start == table->end && next->end - next->start == HUGE_BYTES &&
	       next->node == table->node && next->shmem_swapped == table->shmem_swapped &&
	       contents_are_equal(&next->contents, &table->contents) &&
	       is_cold(divider, next) == is_cold(divider, table);
}

/*
 * Equal PMD ranges are judged alike, so a run of them is one part, unless --apply or
 * shared_parts_fold() needs each by itself. Returns how many it took.
 */
static size_t add_run(struct divider *divider, const struct pte_table *first)
{
	const struct advice *advice = divider->advice;
	bool keeps_each = advice->is_for_apply ||
			  (advice->is_of_set && vma_is_shared_object(first->vma));
	struct contents contents;
	struct span span;
	size_t count = 1;

	while (!keeps_each && is_repeated(divider, &first[count - 1]))
		count++;
	span = (struct span){ .start = first->start, .end = first[count - 1].end };
	contents = pte_tables_sum(first, count);
	add_part(divider, part_of(divider, first, span, &contents, 0))->refill_bytes =
		count * waste_refill_bytes(divider->process->facts, first);
	return count;
}

static void add_pmd_ranges(struct divider *divider)
{
	const struct pte_tables *pte_tables = divider->pte_tables;
	size_t used;

	for (size_t i = 0; i < pte_tables->count; i += used ?: 1) {
		const struct pte_table *table = &pte_tables->at[i];
		struct span span = { .start = table->start, .end = table->end };

		used = 0;
		if (span.end - span.start == HUGE_BYTES && table->contents.entries)
			used = add_run(divider, table);
		else if (span.end - span.start < HUGE_BYTES && span.start % HUGE_BYTES == 0)
			used = add_split(divider, table);
	}
}

static struct finding part_of_small(const struct divider *divider, const struct small_vma *small)
{
	return part_of(divider, small->first, vma_span(small->first->vma), &small->contents,
		       WHY(NO_PMD_RANGE));
}

/* Their cost is that of packing them together. Returns whether they are many and large enough. */
static bool add_alike(struct divider *divider, const struct small_vma *smalls, size_t count)
{
	struct finding sum = part_of_small(divider, smalls);

	if (count < MANY_ALIKE || sum.thp->backing != BACKING_ANON)
		return false;
	for (size_t i = 1; i < count; i++) {
		struct finding one = part_of_small(divider, &smalls[i]);

		sum.end = one.end;
		sum.bytes += one.bytes;
		sum.vmas++;
		sum.has_one_size &= one.bytes == sum.vma->end - sum.vma->start;
		sum.is_cold &= one.is_cold;
		contents_add(&sum.contents, &one.contents);
		cost_add(&sum.cost, &one.cost);
	}
	return sum.contents.entries >= PW_ENTRIES && add_part(divider, sum);
}

static int by_likeness(const void *a, const void *b)
{
	const struct small_vma *x = a, *y = b;

	return vma_compare_likeness(x->first->vma, y->first->vma) ?:
		       COMPARE(x->first->start, y->first->start);
}

static void add_smalls(struct divider *divider, const struct small_vma *smalls, size_t count)
{
	for (size_t first = 0, end; first < count; first = end) {
		end = first + 1;
		while (end < count &&
		       !vma_compare_likeness(smalls[first].first->vma, smalls[end].first->vma))
			end++;
		if (add_alike(divider, &smalls[first], end - first))
			continue;
		for (size_t i = first; i < end; i++) {
			if (smalls[i].contents.entries >= THP_SIZEABLE / PAGE_BYTES)
				add_part(divider, part_of_small(divider, &smalls[i]));
		}
	}
}

/* Adds the VMAs that hold no aligned 2M, unless add_split() has covered them. */
static void add_unaligned(struct divider *divider)
{
	const struct findings *parts = &divider->parts;
	VECTOR(struct small_vma) smalls = {};
	size_t count;

	for (size_t i = 0; i < divider->pte_tables->count; i += count) {
		const struct pte_table *first = &divider->pte_tables->at[i];
		size_t next = vector_seek(parts, first->vma->start);
		bool is_covered = next < parts->count && parts->at[next].start < first->vma->end;
		struct small_vma small = { .first = first };

		count = pte_tables_of_vma(divider->pte_tables, first);
		small.contents = pte_tables_sum(first, count);
		if (!thp_vma_holds_pmd_range(first->vma) && small.contents.entries && !is_covered)
			*vector_add(&smalls) = small;
	}
	vector_sort(&smalls, by_likeness);
	add_smalls(divider, smalls.at, smalls.count);
	vector_free(&smalls);
}

void parts_add(struct advice *advice, const struct advised_process *process,
	       const struct pte_tables *pte_tables, const struct miss_map *miss_map)
{
	struct divider divider = {
		.process = process, .pte_tables = pte_tables, .miss_map = miss_map, .advice = advice
	};
	struct findings *parts = &advice->parts;

	add_pmd_ranges(&divider);
	add_unaligned(&divider);
	if (!parts->at) {
		*parts = divider.parts;
		return;
	}
	vector_for_each(part, &divider.parts)
		*vector_add(parts) = *part;
	vector_free(&divider.parts);
}
