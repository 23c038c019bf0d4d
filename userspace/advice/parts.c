// SPDX-License-Identifier: GPL-2.0-only
/* Divides a process's memory in 4K pages into parts, and judges each. */
#include "advice/stages.h"

#include <math.h>
#include <unistd.h>

#include "advice/waste.h"

/* A PROT_NONE VMA larger than this is reserved address space, not a guard. */
#define MAX_GUARD_BYTES (256ULL << 10)
#define MOST_SEGMENTS 5UL

struct divider {
	const struct advised_process *process;
	const struct pte_tables *pte_tables;
	const struct miss_map *miss_map;
	const struct advice *advice;
	struct advised_parts parts;
};

/* A VMA that holds no aligned 2M. */
struct small_vma {
	const struct pte_table *first;
	struct pte_counts counts;
};

static u64 huge_pages_for(const struct finding *finding)
{
	return (finding->bytes + HUGE_BYTES - 1) / HUGE_BYTES;
}

static void set_cost(struct finding *finding, const struct pte_counts *counts, u64 mappers)
{
	bool is_anonymous = finding->thp->backing == BACKING_ANON ||
			    finding->reasons & WHY(FILE_COPIES);
	/* A file's mapping cannot be rounded up as an allocation can, so its tail stays in 4K pages. */
	bool has_tail = !is_anonymous && finding->bytes > HUGE_BYTES;
	u64 huge_pages = has_tail ? finding->bytes / HUGE_BYTES : huge_pages_for(finding);
	double reach = fmin((double)huge_pages * HUGE_BYTES / finding->bytes, 1);
	u64 pages = huge_pages * PW_ENTRIES;
	struct cost *cost = &finding->cost;

	cost->entries = counts->entries;
	cost->entries_after = huge_pages * mappers;
	cost->huge_pages = huge_pages;
	cost->extra_bytes = (pages - (u64)(reach * counts->filled) + counts->shared) * PAGE_BYTES;
	cost->lazily_freed_bytes = counts->lazily_freed * PAGE_BYTES;
	cost->recharged_bytes = MIN(counts->foreign, counts->filled - counts->shared) * PAGE_BYTES;
	cost->rss_bytes = (pages - (u64)(reach * counts->resident)) * PAGE_BYTES;
	/* An anonymous THP keeps its PTE table: see pgtable_trans_huge_deposit(). */
	cost->table_bytes = is_anonymous ? 0 : cost->entries_after * PAGE_BYTES;
	cost->entries_left = counts->entries * (1 - reach);
}

static bool would_gain(const struct finding *finding)
{
	/* Huge pages for memory that is shared since a fork would be a second copy of it. */
	return !finding->is_cold && !(finding->reasons & (WHY_LEAVE | WHY(SHARED))) &&
	       !(finding->hazards & ~HAZARDS_OF_APPLY);
}

static bool has_fix(const struct finding *finding)
{
	const struct runtime_switch *offered = &finding->runtime_switch;

	if (offered->type == SWITCH_UNKNOWN || offered->type == SWITCH_HUGETLB ||
	    offered->type == SWITCH_ARGUMENT)
		return !offered->obstacle;
	if (offered->type == SWITCH_ALWAYS &&
	    thp_anonymous_mode(&finding->process->facts->policy) != THP_ALWAYS)
		return true;
	if (offered->type == SWITCH_DISCOURAGED)
		return false;
	return offered->options || (offered->in_force && finding->reasons & WHY_SETTINGS) ||
	       (finding->process->can_apply && finding_is_collapsible(finding));
}

static void set_action(struct finding *finding)
{
	/* These say how THP is set, which does not bear on hugetlb. */
	const u32 beside_hugetlb = (WHY_SOFT & (WHY_SETTINGS | WHY(SHMEM_NOT_ASKED))) |
				   WHY(NOT_ASKED) | WHY(PENDING);

	finding->runtime_switch = switches_find(finding->process->source, finding->process->facts,
						finding->vma, finding->thp, finding->reasons);
	if (!finding->runtime_switch.type && finding->is_of_binary && !finding->process->is_running)
		finding->runtime_switch = (struct runtime_switch){
			SWITCH_NONE,
			"only those who build a program can put its binary in huge pages"
		};
	if (finding->runtime_switch.type == SWITCH_HUGETLB)
		finding->reasons = (finding->reasons & ~beside_hugetlb) | WHY(NO_HUGETLB);
	finding->lacks_fix = would_gain(finding) && !has_fix(finding);
	finding->action = would_gain(finding) && has_fix(finding) ? ACTION_FIX : ACTION_LEAVE;
}

void part_judge(struct advised_part *part, u64 mappers)
{
	struct finding *finding = &part->finding;
	const struct thp_facts *facts = finding->process->facts;
	const struct thp_vma *thp = finding->thp;
	u32 reasons = finding->reasons | thp_vma_reasons(facts, finding->vma, thp) |
		      thp_counts_reasons(facts, finding->vma, thp, &part->counts,
					 huge_pages_for(finding));

	/* Once the VMAs are merged, the file mapping is long enough. */
	if (reasons & WHY_SPLIT)
		reasons &= ~WHY(SHORT_FILE);
	finding->reasons = reasons ?: WHY(PENDING);
	finding->hazards |= thp->hazards | part->counts.hazards |
			    (reasons & WHY(USERFAULT) ? HAZARD(USERFAULTFD) : 0);
	set_action(finding);
	set_cost(finding, &part->counts, mappers);
}

struct finding part_judge_again(const struct advised_part *part, const struct thp_vma *thp,
				const struct pte_counts *counts)
{
	struct advised_part now = { part->finding, *counts };

	now.finding.thp = thp;
	now.finding.reasons = 0;
	now.finding.hazards = 0;
	now.counts.entries += part->other_entries;
	if (part->other_entries)
		now.counts.resident = MAX(counts->resident,
					  MIN(part->counts.resident, counts->filled));
	part_judge(&now, now.finding.cost.entries_after / now.finding.cost.huge_pages);
	return now.finding;
}

/* The segments of an ELF file lie side by side, and one of them is code. */
static bool is_of_binary(const struct vmas *vmas, const struct pte_table *table)
{
	size_t index = table->vma - vmas->at;

	for (size_t i = index - MIN(index, MOST_SEGMENTS);
	     i < MIN(vmas->count, index + MOST_SEGMENTS); i++) {
		if (vmas->at[i].inode == table->vma->inode && vmas->at[i].access & VMA_EXEC)
			return table->thp->backing == BACKING_FILE;
	}
	return false;
}

/* Where the span covers several VMAs, the fullest stands for them all. */
static struct advised_part part_of(const struct divider *divider, const struct pte_table *fullest,
				   struct span span, const struct pte_counts *counts, u32 reasons)
{
	struct finding finding = {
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
		.mthp_pages = counts->resident,
		.mthp_blocks = counts->mthp_blocks,
		.is_of_binary = is_of_binary(&divider->process->source->vmas, fullest),
		.is_cold = !vma_is_accessible(fullest->vma) ||
			   miss_map_is_cold(divider->miss_map, fullest->vma, span),
	};

	finding.cost.share = miss_map_share(divider->miss_map, fullest->vma, span,
					    &finding.cost.misses);
	return (struct advised_part){ finding, *counts, .node = fullest->node };
}

static struct advised_part *add_part(struct divider *divider, struct advised_part part)
{
	struct advised_part *added = vector_add(&divider->parts);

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
	if (!vma_is_accessible(x) && !a->counts.entries && !b->starts_in_use)
		return false;
	return a->thp->backing == BACKING_ANON ||
	       (a->thp->backing == BACKING_SHMEM && x->access & y->access & VMA_SHARED &&
		x->device == y->device && x->inode == y->inode &&
		x->start - x->offset == y->start - y->offset);
}

static bool is_reservation(const struct pte_table *table)
{
	return !vma_is_accessible(table->vma) && !table->counts.entries &&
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
	struct pte_counts counts;

	while (last->end < span.end && !is_reservation(last) && last + 1 < end &&
	       could_join(last, last + 1)) {
		last++;
		access |= last->vma->access;
		if (last->vma->access != first->vma->access)
			reason = WHY(SPLIT_ACCESS);
		if (last->counts.entries > fullest->counts.entries)
			fullest = last;
	}
	counts = pte_tables_sum(first, last + 1 - first);
	/* Unrelated VMAs meet everywhere, so report only a 2M that is over half full. */
	if (last->end != span.end || is_reservation(last) || counts.entries <= PW_ENTRIES / 2)
		return 0;
	add_part(divider, part_of(divider, fullest, span, &counts, reason))->finding.access =
		access;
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
	       pte_counts_are_equal(&next->counts, &table->counts) &&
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
	struct pte_counts counts;
	struct span span;
	size_t count = 1;

	while (!keeps_each && is_repeated(divider, &first[count - 1]))
		count++;
	span = (struct span){ .start = first->start, .end = first[count - 1].end };
	counts = pte_tables_sum(first, count);
	add_part(divider, part_of(divider, first, span, &counts, 0))->refill_bytes =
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
		if (span.end - span.start == HUGE_BYTES && table->counts.entries)
			used = add_run(divider, table);
		else if (span.end - span.start < HUGE_BYTES && span.start % HUGE_BYTES == 0)
			used = add_split(divider, table);
	}
}

static struct advised_part part_of_small(const struct divider *divider,
					 const struct small_vma *small)
{
	return part_of(divider, small->first, vma_span(small->first->vma), &small->counts,
		       WHY(NO_PMD_RANGE));
}

/* Their cost is that of packing them together. Returns whether they are many and large enough. */
static bool add_alike(struct divider *divider, const struct vma_run *smalls)
{
	struct advised_part part = part_of_small(divider, smalls->at->item);
	struct finding *sum = &part.finding;

	if (smalls->count < MANY_ALIKE || sum->thp->backing != BACKING_ANON)
		return false;
	for (size_t i = 1; i < smalls->count; i++) {
		struct advised_part one = part_of_small(divider, smalls->at[i].item);

		sum->end = one.finding.end;
		sum->bytes += one.finding.bytes;
		sum->vmas++;
		sum->has_one_size &= one.finding.bytes == sum->vma->end - sum->vma->start;
		sum->is_cold &= one.finding.is_cold;
		pte_counts_add(&part.counts, &one.counts);
		cost_add(&sum->cost, &one.finding.cost);
	}
	return part.counts.entries >= PW_ENTRIES && add_part(divider, part);
}

static void add_smalls(struct divider *divider, struct vma_index *smalls)
{
	__autofree struct vma_runs runs = vma_index_by_likeness(smalls, NULL);

	vector_for_each(run, &runs) {
		if (add_alike(divider, run))
			continue;
		vector_for_each(one, run) {
			const struct small_vma *small = one->item;

			if (small->counts.entries >= THP_SIZEABLE / PAGE_BYTES)
				add_part(divider, part_of_small(divider, small));
		}
	}
}

/* Adds the VMAs that hold no aligned 2M, unless add_split() has covered them. */
static void add_unaligned(struct divider *divider)
{
	const struct advised_parts *parts = &divider->parts;
	__autofree VECTOR(struct small_vma) smalls = {};
	__autofree struct vma_index index = {};
	size_t count;

	for (size_t i = 0; i < divider->pte_tables->count; i += count) {
		const struct pte_table *first = &divider->pte_tables->at[i];
		size_t next = vector_seek_by_end(parts->at, parts->count, sizeof(*parts->at),
						 offsetof(struct advised_part, finding.end),
						 first->vma->start);
		bool is_covered = next < parts->count &&
				  parts->at[next].finding.start < first->vma->end;
		struct small_vma small = { .first = first };

		count = pte_tables_of_vma(divider->pte_tables, first);
		small.counts = pte_tables_sum(first, count);
		if (!thp_vma_holds_pmd_range(first->vma) && small.counts.entries && !is_covered)
			*vector_add(&smalls) = small;
	}
	vector_for_each(small, &smalls)
		vma_index_add(&index, small->first->vma, advised_pid(divider->process), small);
	add_smalls(divider, &index);
}

void parts_add(struct advice *advice, const struct advised_process *process,
	       const struct pte_tables *pte_tables, const struct miss_map *miss_map)
{
	struct divider divider = {
		.process = process, .pte_tables = pte_tables, .miss_map = miss_map, .advice = advice
	};
	struct advised_parts *parts = &advice->parts;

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
