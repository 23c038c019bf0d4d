// SPDX-License-Identifier: GPL-2.0-only
#include "advice/waste.h"

#include "advice/stages.h"
#include "inspect/hazards.h"
#include "inspect/held_file.h"

/* A PTE table with this few entries is at least a sixteenth of the size of what it maps. */
#define THIN_TABLE 16
#define MANY_TABLES 32
/* Every process has some small, isolated VMAs, so the threshold for those is higher. */
#define MANY_SCATTERED_TABLES 256
/* A summary leaves out waste that is less than this share of the resident memory. */
#define NOTABLE_SHARE 0.01
/* Any small process has a little of most kinds, and a few ranges for khugepaged to fill. */
#define NOTABLE_BYTES (2ULL << 20)
#define NOTABLE_REFILL (8ULL << 20)
/* The part of a charge that may go unexplained: kernel memory, and a little page cache. */
#define USUAL_REST_SHARE 0.2
#define USUAL_REST_BYTES (8ULL << 20)
/* These have thresholds of their own, and need no SECTION_HIDDEN. */
#define FIRST_KINDS (WASTE(STACKS) | WASTE(HUGE_PAGES) | WASTE(TABLES))

struct finder {
	const struct advised_process *process;
	VECTOR(struct waste) waste;
};

/* Stacks are one finding however many there are, since they have one cause. */
static bool continues(const struct waste *last, const struct vma *vma, enum waste_kind kind,
		      u64 start)
{
	return last && last->kind == kind &&
	       (kind == WASTE_STACKS || (last->vma == vma && last->end == start));
}

static void add_huge_page(struct finder *finder, const struct thp_pmd_range *pmd_range)
{
	const struct vma *vma = vmas_find(&finder->process->source->vmas, pmd_range->start);
	const struct thp_vma *thp = thp_vma_at(finder->process->facts, pmd_range->start);
	struct waste *waste = vector_last(&finder->waste);
	enum waste_kind kind;

	if (!vma || !thp)
		return;
	kind = thp->flags & THP_STACK ? WASTE_STACKS : WASTE_HUGE_PAGES;
	if (!continues(waste, vma, kind, pmd_range->start)) {
		waste = vector_add(&finder->waste);
		*waste = (struct waste){ .start = pmd_range->start, .vma = vma, .kind = kind };
	}
	waste->vmas += waste->end <= vma->start;
	waste->end = pmd_range->end;
	waste->count++;
	waste->mapped_bytes += HUGE_BYTES;
	waste->wasted_bytes += pmd_range->unused * PAGE_BYTES;
}

static void add_lazily_freed(struct finder *finder, const struct thp_pmd_range *pmd_range)
{
	const struct vma *vma = vmas_find(&finder->process->source->vmas, pmd_range->start);
	struct waste *waste = vector_last(&finder->waste);

	if (!vma)
		return;
	if (!waste || waste->kind != WASTE_LAZILY_FREED || waste->vma != vma) {
		waste = vector_add(&finder->waste);
		*waste = (struct waste){
			.start = pmd_range->start, .vma = vma, .kind = WASTE_LAZILY_FREED, .vmas = 1
		};
	}
	waste->end = pmd_range->end;
	waste->count += pmd_range->lazily_freed;
	waste->mapped_bytes = waste->count * PAGE_BYTES;
	waste->wasted_bytes = waste->mapped_bytes;
}

/* A heap, a buffer pool or a guest's RAM is in use even where nothing maps it for now. */
static bool is_in_use_unmapped(const struct source *source, const struct vma *vma)
{
	return vma_is_of_runtime(vma) || runtimes_have(source->runtimes, RUNTIME_POSTGRESQL);
}

static void add_hidden(struct finder *finder, const struct hidden_range *range)
{
	const struct vma *vma = range->file.name ?
					&range->file :
					vmas_find(&finder->process->source->vmas, range->start);

	if (vma && range->kind < WASTE_KINDS && 1U << range->kind & HELD_FILE_KINDS &&
	    is_in_use_unmapped(finder->process->source, vma))
		return;
	if (vma && range->kind < WASTE_KINDS)
		*vector_add(&finder->waste) = (struct waste){
			.start = range->start,
			.end = range->end,
			.vma = vma,
			.kind = range->kind,
			.count = range->count,
			.vmas = !range->file.name,
			.mapped_bytes = range->mapped_bytes,
			.wasted_bytes = range->wasted_bytes,
		};
}

/* Thin tables, and the entries that they have in use. */
struct thin {
	struct waste waste;
	u64 used;
};

static void count_thin(struct thin *thin, const struct pte_table *table)
{
	u64 used = table->counts.entries + table->counts.swapped + table->shmem_swapped;
	struct waste *waste = &thin->waste;

	if (used > THIN_TABLE)
		return;
	if (!waste->count++) {
		waste->start = table->start;
		waste->vma = table->vma;
	}
	waste->vmas += waste->end <= table->vma->start;
	waste->end = table->end;
	waste->mapped_bytes += table->counts.entries * PAGE_BYTES;
	thin->used += used;
}

static void add_thin(struct finder *finder, struct thin *thin, enum waste_kind kind)
{
	thin->waste.kind = kind;
	/* The waste is relative to the tables that the same pages would need if contiguous. */
	thin->waste.wasted_bytes =
		(thin->waste.count - (thin->used + PW_ENTRIES - 1) / PW_ENTRIES) * PAGE_BYTES;
	*vector_add(&finder->waste) = thin->waste;
}

/* Returns how many VMAs share the table, which is at first. */
static size_t count_sharers(const struct pte_tables *pte_tables, size_t first)
{
	u64 table = pte_tables->at[first].start / HUGE_BYTES;
	size_t end = first + 1;

	while (end < pte_tables->count && pte_tables->at[end].start / HUGE_BYTES == table)
		end++;
	return end - first;
}

static bool starts_table(const struct pte_tables *pte_tables, size_t i)
{
	return !i ||
	       pte_tables->at[i - 1].start / HUGE_BYTES != pte_tables->at[i].start / HUGE_BYTES;
}

/* Counts the table at first if it has no entry at all, not even a guard or a marker. */
static void count_empty(struct thin *empty, const struct pte_tables *pte_tables, size_t first)
{
	struct pte_counts sum = pte_tables_sum(&pte_tables->at[first],
					       count_sharers(pte_tables, first));

	if (!sum.entries && !sum.swapped && !pte_tables->at[first].shmem_swapped &&
	    !(sum.hazards & HAZARD(SPECIAL_ENTRIES)))
		count_thin(empty, &pte_tables->at[first]);
}

/*
 * A VMA with many thin tables is reported on its own, and the rest together. Empty tables that
 * neither counts are a kind of their own. A table that VMAs share goes with the first of them.
 */
static void add_tables(struct finder *finder, const struct pte_tables *pte_tables)
{
	struct thin scattered = {}, empty = {}, empty_and_shared = {};
	size_t end;

	for (size_t first = 0; first < pte_tables->count; first = end) {
		struct thin own = {};

		end = first + pte_tables_of_vma(pte_tables, &pte_tables->at[first]);
		first += !starts_table(pte_tables, first);
		for (size_t i = first; i < end; i++)
			count_thin(&own, &pte_tables->at[i]);
		if (own.waste.count >= MANY_TABLES) {
			add_thin(finder, &own, WASTE_TABLES);
			continue;
		}
		for (size_t i = first; i < end; i++) {
			count_empty(&empty, pte_tables, i);
			if (count_sharers(pte_tables, i) == 1)
				count_thin(&scattered, &pte_tables->at[i]);
			else
				count_empty(&empty_and_shared, pte_tables, i);
		}
	}
	if (scattered.waste.count >= MANY_SCATTERED_TABLES) {
		add_thin(finder, &scattered, WASTE_TABLES);
		empty = empty_and_shared;
	}
	if (empty.waste.count)
		add_thin(finder, &empty, WASTE_EMPTY_TABLES);
}

/* The tests of hpage_collapse_scan_pmd() and hpage_collapse_scan_file() that last. */
static bool is_refilled(const struct thp_facts *facts, const struct pte_table *table, u64 absent)
{
	const struct thp_policy *policy = &facts->policy;
	const struct pte_counts *counts = &table->counts;
	const struct thp_vma *thp = table->thp;

	if (table->end - table->start != HUGE_BYTES || thp->backing > BACKING_SHMEM ||
	    !(thp->flags & THP_ELIGIBLE) || thp->flags & THP_USERFAULT ||
	    thp_vma_reasons(facts, table->vma, thp) || counts->hazards & HAZARD(SPECIAL_ENTRIES))
		return false;
	return counts->filled && absent <= policy->max_ptes_none &&
	       counts->swapped + table->shmem_swapped <= policy->max_ptes_swap &&
	       counts->shared <= policy->max_ptes_shared &&
	       (counts->has_writable || thp->backing == BACKING_SHMEM ||
		policy->release >= LINUX_RELEASE(6, 18));
}

u64 waste_refill_bytes(const struct thp_facts *facts, const struct pte_table *table)
{
	const struct pte_counts *counts = &table->counts;
	u64 held = MAX(counts->resident, counts->filled) + counts->swapped + table->shmem_swapped;

	if (held >= PW_ENTRIES || !is_refilled(facts, table, PW_ENTRIES - held))
		return 0;
	return (PW_ENTRIES - held) * PAGE_BYTES;
}

/* Where huge pages are advised, their cost is given already, and is no reason for a warning. */
static void add_refill(struct refill *refill, const struct finding *part, u64 bytes)
{
	if (!bytes || finding_is_recommended(part))
		return;
	if (!refill->count) {
		refill->start = part->start;
		refill->process = part->process;
		refill->vma = part->vma;
	}
	if (part->process == refill->process)
		refill->end = part->end;
	refill->count += part->cost.huge_pages;
	refill->bytes += bytes;
}

static void add_up(struct advice *advice)
{
	struct account *account = &advice->account;
	u64 with_zeros = 0;

	vector_for_each(waste, &advice->waste) {
		u32 kind = 1U << waste->kind;

		if (kind & WASTE_IN_RSS)
			account->in_rss_bytes += waste->wasted_bytes;
		else if (kind & WASTE_IN_POOL)
			account->in_pool_bytes += waste->wasted_bytes;
		else
			account->outside_rss_bytes += waste->wasted_bytes;
		with_zeros += kind & WASTE_OF_ZEROS ? waste->count : 0;
	}
	/* A huge page keeps no trace of its origin, so ask if khugepaged can have made most. */
	account->blames_khugepaged = 2 * advice->facts->hidden.collapses > with_zeros;
}

static int largest_first(const void *a, const void *b)
{
	const struct waste *x = a, *y = b;

	return COMPARE(y->wasted_bytes, x->wasted_bytes) ?:
		       COMPARE(x->start, y->start)	 ?:
							   COMPARE(x->kind, y->kind);
}

void waste_add(struct advice *advice, const struct advised_process *process,
	       const struct pte_tables *pte_tables)
{
	const struct thp_facts *facts = process->facts;
	struct finder finder = { .process = process };

	vector_for_each(pmd_range, &facts->pmd_ranges) {
		if (pmd_range->unused)
			add_huge_page(&finder, pmd_range);
	}
	vector_for_each(pmd_range, &facts->pmd_ranges) {
		if (pmd_range->lazily_freed && facts->hidden.measured & WASTE(LAZILY_FREED))
			add_lazily_freed(&finder, pmd_range);
	}
	vector_for_each(range, &facts->hidden.ranges)
		add_hidden(&finder, range);
	add_tables(&finder, pte_tables);
	vector_for_each(waste, &finder.waste) {
		waste->process = process;
		*vector_add(&advice->waste) = *waste;
	}
	vector_free(&finder.waste);
}

void waste_sum(struct advice *advice)
{
	struct account *account = &advice->account;

	account->measured = ~0U;
	vector_for_each(process, &advice->processes)
		account->measured &= process->facts->hidden.measured ?:
					     FIRST_KINDS | WASTE(EMPTY_TABLES);
	account->rss_bytes = usage_resident_bytes(&advice->usage) - account->hugetlb_bytes;
	account_add_cgroups(advice);
	account_drop_repeats(advice);
	vector_sort(&advice->waste, largest_first);
	add_up(advice);
	vector_for_each(part, &advice->parts)
		add_refill(&advice->refill, &part->finding, part->refill_bytes);
}

static bool has_notable_share(const struct advice *advice, u64 bytes)
{
	return bytes >= NOTABLE_SHARE * usage_resident_bytes(&advice->usage);
}

bool waste_is_notable(const struct advice *advice, u64 bytes)
{
	return bytes >= NOTABLE_BYTES && has_notable_share(advice, bytes);
}

bool waste_is_refill_notable(const struct advice *advice)
{
	return advice->refill.bytes >= NOTABLE_REFILL &&
	       has_notable_share(advice, advice->refill.bytes);
}

bool waste_is_rest_notable(const struct advice *advice)
{
	const struct account *account = &advice->account;
	u64 charge = account->charge_bytes;

	return charge != HIDDEN_UNKNOWN &&
	       charge > account->rss_bytes + account->outside_rss_bytes +
				MAX(USUAL_REST_SHARE * charge, USUAL_REST_BYTES);
}

static struct waste sum_kinds(const struct advice *advice, u32 kinds)
{
	struct waste sum = {};

	vector_for_each(waste, &advice->waste) {
		if (!(kinds & 1U << waste->kind))
			continue;
		if (!sum.count) {
			sum = *waste;
			continue;
		}
		sum.is_sum = true;
		sum.count += waste->count;
		sum.vmas += waste->vmas;
		sum.mapped_bytes += waste->mapped_bytes;
		sum.wasted_bytes += waste->wasted_bytes;
	}
	return sum;
}

size_t waste_notable(const struct advice *advice, struct waste sums[WASTE_KINDS])
{
	/* Zeros have one cause and one fix whatever their share, so they are summed together. */
	bool has_zeros = waste_is_notable(advice, sum_kinds(advice, WASTE(ZEROS)).wasted_bytes);
	size_t count = 0;

	for (enum waste_kind kind = 0; kind < WASTE_KINDS; kind++) {
		struct waste sum = sum_kinds(advice, kind == WASTE_ZEROS && has_zeros ?
							     WASTE_OF_ZEROS :
							     1U << kind);

		if (!sum.count || (kind == WASTE_HUGE_PAGES && has_zeros))
			continue;
		sum.kind = kind;
		if (has_notable_share(advice, sum.wasted_bytes) &&
		    (1U << kind & FIRST_KINDS || sum.wasted_bytes >= NOTABLE_BYTES))
			sums[count++] = sum;
	}
	array_sort(sums, count, sizeof(*sums), largest_first);
	return count;
}
