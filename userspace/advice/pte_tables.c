// SPDX-License-Identifier: GPL-2.0-only
#include "advice/pte_tables.h"

#include <string.h>

#include "inspect/inspector.h"
#include "pagetable/scan.h"

struct table_reader {
	struct pte_tables *pte_tables;
	struct advised_process *process;
	struct seen_pages *seen;
};

/* The zero page, which is pte_special(), does not count. */
static u64 count_mthp_blocks(const struct slice *slice)
{
	u64 first = slice->va / PAGE_BYTES, blocks = 0;

	for (u64 page = first; page < first + slice->count; page++) {
		if (!slice->entries[page - first] || slice_is_special(slice, page - first) ||
		    !pw_is_resident(slice_entry(slice, page - first).state))
			continue;
		blocks++;
		page |= (1 << MTHP_ORDER) - 1;
	}
	return blocks;
}

/* Anything but a page, a NUMA hint, a page in swap or nothing, whatever it turns out to be. */
static bool has_special_entries(const struct usage *usage)
{
	u32 ordinary = 1 << PW_NONE | 1 << PW_PRESENT | 1 << PW_PROTNONE | 1 << PW_NUMA |
		       1 << PW_SWAP;

	for (int state = 0; state < PW_STATES; state++) {
		if (usage->state_bytes[state] && !(ordinary & 1 << state))
			return true;
	}
	return false;
}

struct pte_counts pte_counts_of(const struct slice *slice, const struct usage *usage,
				const struct thp_pmd_range *pmd_range)
{
	u64 resident = usage_resident_bytes(usage) / PAGE_BYTES;
	struct common_bits bits = scan_common_bits(slice->entries, slice->count);
	/* A recording's facts may be from another walk, so clamp them to what is here. */
	u64 freed = MIN(resident, pmd_range->lazily_freed);
	u64 filled = MAX(resident - freed, MIN(pmd_range->cached, slice->count));

	return (struct pte_counts){
		.entries = usage->pages[PW_PTE],
		.resident = resident,
		.filled = filled,
		.lazily_freed = freed,
		.foreign = (filled * pmd_range->foreign + PW_ENTRIES - 1) / PW_ENTRIES,
		.shared = MIN(resident - freed, pmd_range->shared),
		.swapped = usage->state_bytes[PW_SWAP] / PAGE_BYTES,
		.mthp_blocks = resident == PW_ENTRIES ? PW_ENTRIES >> MTHP_ORDER :
							count_mthp_blocks(slice),
		.hazards = pmd_range->hazards |
			   (has_special_entries(usage) ? HAZARD(SPECIAL_ENTRIES) : 0),
		/* NUMA balancing clears the write bit until the next access. */
		.has_writable = bits.has_writable || usage->state_bytes[PW_NUMA],
		.has_userfault_wp = bits.has_userfault_wp,
	};
}

static void add_to_vma(struct pte_tables *pte_tables, const struct slice *slice, u64 bytes)
{
	struct vma_bytes *last = vector_last(&pte_tables->unseen_by_vma);

	if (!bytes)
		return;
	if (!last || last->vma != slice->vma) {
		last = vector_add(&pte_tables->unseen_by_vma);
		*last = (struct vma_bytes){ slice->vma };
	}
	last->resident_bytes += bytes;
	last->small_bytes += slice->level == PW_PTE ? bytes : 0;
}

/* Returns the new pages. The private frames of a process that has ended are reused, not shared. */
static u64 add_unseen(struct table_reader *reader, const struct slice *slice, struct usage usage,
		      const struct thp_vma *thp)
{
	if (reader->seen && (!reader->process->has_ended || vma_is_shared_object(slice->vma))) {
		usage = (struct usage){};
		seen_pages_add_slice(reader->seen, slice, &usage);
	}
	usage_add_entries(&reader->pte_tables->unseen, &usage);
	add_to_vma(reader->pte_tables, slice, usage_resident_bytes(&usage));
	if (thp && thp->backing == BACKING_HUGETLB)
		reader->pte_tables->hugetlb_bytes += usage_resident_bytes(&usage);
	return usage_resident_bytes(&usage) / PAGE_BYTES;
}

static int add_slice(void *data, const struct slice *slice)
{
	struct table_reader *reader = data;
	const struct captured *captured = reader->process->captured;
	const struct thp_vma *thp = thp_vma_at(&captured->thp, slice->vma->start);
	struct thp_pmd_range pmd_range = thp_pmd_range_at(&captured->thp, slice->va);
	const struct node_map *nodes = &captured->nodes;
	u64 size = slice->count * PAGE_BYTES, swapped, unseen;
	struct usage usage = {};
	struct pte_table *table;

	usage_add_slice(&usage, slice);
	usage_add_entries(&reader->process->usage, &usage);
	unseen = add_unseen(reader, slice, usage, thp);
	if (slice->level != PW_PTE || slice->vma == &unknown_vma || !thp)
		return 0;
	swapped = shmem_swap_in(&captured->shmem_swap, slice->va, slice->va + size);
	table = vector_add(reader->pte_tables);
	*table = (struct pte_table){
		.start = slice->va,
		.end = slice->va + size,
		.vma = slice->vma,
		.thp = thp,
		.counts = pte_counts_of(slice, &usage, &pmd_range),
		.shmem_swapped = MIN(swapped, size) / PAGE_BYTES,
		.node = nodes->nodes > 1 ? inspector_placement(nodes, slice).node : NODE_UNKNOWN,
		.starts_in_use = !pw_is_empty(*slice->entries),
	};
	table->counts.unseen = unseen;
	return 0;
}

static int add_table(void *data, const struct pw_table *table, u64 path)
{
	usage_add_table(&((struct table_reader *)data)->process->usage, table);
	return 0;
}

int pte_tables_read(struct captured *captured, struct advised_process *process,
		    struct seen_pages *seen, struct pte_tables *pte_tables)
{
	struct table_reader reader = { pte_tables, process, seen };
	struct walker walker = { .table = add_table, .slice = add_slice, .data = &reader };
	struct request request = { PARTS_OF_ADVICE, .grain = HUGE_BYTES, .along = &walker };

	if (captured_read(captured, request))
		return FAILED;
	shmem_swap_add_to(&captured->shmem_swap, 0, UINT64_MAX, &process->usage);
	return 0;
}

void pte_tables_free(struct pte_tables *pte_tables)
{
	vector_free(&pte_tables->unseen_by_vma);
	vector_free(pte_tables);
}

size_t pte_tables_of_vma(const struct pte_tables *pte_tables, const struct pte_table *first)
{
	size_t count = 1;

	while (first + count < pte_tables->at + pte_tables->count && first[count].vma == first->vma)
		count++;
	return count;
}

void pte_counts_add(struct pte_counts *sum, const struct pte_counts *more)
{
	sum->entries += more->entries;
	sum->resident += more->resident;
	sum->unseen += more->unseen;
	sum->filled += more->filled;
	sum->lazily_freed += more->lazily_freed;
	sum->foreign += more->foreign;
	sum->hazards |= more->hazards;
	sum->shared += more->shared;
	sum->mthp_blocks += more->mthp_blocks;
	sum->swapped += more->swapped;
	sum->has_writable |= more->has_writable;
	sum->has_userfault_wp |= more->has_userfault_wp;
}

bool pte_counts_are_equal(const struct pte_counts *a, const struct pte_counts *b)
{
	return !memcmp(a, b, offsetof(struct pte_counts, has_writable)) &&
	       a->has_writable == b->has_writable && a->has_userfault_wp == b->has_userfault_wp;
}

struct pte_counts pte_tables_sum(const struct pte_table *first, size_t count)
{
	struct pte_counts sum = {};

	for (size_t i = 0; i < count; i++)
		pte_counts_add(&sum, &first[i].counts);
	return sum;
}
