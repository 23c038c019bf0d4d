// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/pmd_ranges.h"

#include <stdlib.h>
#include <string.h>

struct reading {
	const struct vmas *vmas;
	struct pmd_layout *layout;
};

static void mark_present(struct pmd_range *pmd_range, const struct slice *slice)
{
	if (pmd_range->present == PW_ENTRIES) {
		memset(pmd_range->present_bits, 0xff, sizeof(pmd_range->present_bits));
		return;
	}
	pmd_range->present = 0;
	for (unsigned int i = 0; i < slice->count; i++) {
		u64 bit = slice->entries[i] & PW_BIT_PRESENT;

		pmd_range->present_bits[i / 64] |= bit << i % 64;
		pmd_range->present += bit;
	}
}

static int add_slice(void *data, const struct slice *slice)
{
	struct reading *reading = data;
	unsigned int shift = pw_shift(slice->level);
	struct usage usage = {};
	struct pmd_range *pmd_range;

	usage_add_slice(&usage, slice);
	usage_add_entries(&reading->layout->total, &usage);
	if (slice->vma == &unknown_vma || slice->level > PW_PUD)
		return 0;
	pmd_range = vector_add(&reading->layout->pmd_ranges[slice->vma - reading->vmas->at]);
	*pmd_range = (struct pmd_range){
		.start = slice->va,
		.end = slice->va + ((u64)slice->count << shift),
		.level = slice->level,
		.resident = usage.pages[slice->level],
		.zero = usage.zero_bytes >> shift,
		.swapped = usage.state_bytes[PW_SWAP] >> shift,
		.accessed = usage.accessed_bytes >> shift,
		.dirty = usage.dirty_bytes >> shift,
		.present = usage.state_bytes[PW_PRESENT] >> shift,
	};
	mark_present(pmd_range, slice);
	return 0;
}

static int add_table(void *data, const struct pw_table *table, u64 path)
{
	struct reading *reading = data;

	usage_add_table(&reading->layout->total, table);
	return 0;
}

int pmd_layout_read(struct source *source, struct pmd_layout *layout, const struct walker *along)
{
	struct reading reading = {
		.vmas = &source->vmas,
		.layout = layout,
	};
	struct walker walker = {
		.lowest = along ? along->lowest : 0,
		.table = add_table,
		.slice = add_slice,
		.data = &reading,
		.along = along,
	};

	*layout = (struct pmd_layout){
		.pmd_ranges = zalloc(source->vmas.count, sizeof(*layout->pmd_ranges)),
		.count = source->vmas.count,
	};
	if (!walk_tables(source, &walker))
		return 0;
	pmd_layout_free(layout);
	return FAILED;
}

void pmd_layout_free(struct pmd_layout *layout)
{
	for (size_t i = 0; i < layout->count; i++)
		free(layout->pmd_ranges[i].at);
	free(layout->pmd_ranges);
	*layout = (struct pmd_layout){};
}

struct usage pmd_ranges_usage(const struct pmd_ranges *pmd_ranges, struct span span)
{
	struct usage usage = {};

	for (size_t i = vector_seek(pmd_ranges, span.start);
	     i < pmd_ranges->count && pmd_ranges->at[i].start < span.end; i++) {
		const struct pmd_range *pmd_range = &pmd_ranges->at[i];
		u64 size = pw_entry_size(pmd_range->level);

		usage.pages[pmd_range->level] += pmd_range->resident;
		usage.tables[PW_PTE] += pmd_range->level == PW_PTE;
		usage.state_bytes[PW_SWAP] += pmd_range->swapped * size;
		usage.accessed_bytes += pmd_range->accessed * size;
		usage.dirty_bytes += pmd_range->dirty * size;
		usage.zero_bytes += pmd_range->zero * size;
	}
	return usage;
}

u64 pmd_range_present_page(const struct pmd_range *pmd_range, unsigned int n)
{
	const u64 *word = pmd_range->present_bits;
	u64 bits;

	for (; n >= (unsigned int)__builtin_popcountll(*word); word++)
		n -= __builtin_popcountll(*word);
	for (bits = *word; n; n--)
		bits &= bits - 1;
	return pmd_range->start +
	       ((word - pmd_range->present_bits) * 64 + __builtin_ctzll(bits)) * PAGE_BYTES;
}
