// SPDX-License-Identifier: GPL-2.0-only
/* The layout of a region that lies in several VMAs. */
#include "profile/regions.h"

#include "util/sparse.h"

/* Sets 64 bits of a bitmap, from any bit on. Returns how many were clear. */
static u64 set_bits(struct sparse *bitmap, u64 first, u64 bits)
{
	u64 parts[] = { bits << first % 64, first % 64 ? bits >> (64 - first % 64) : 0 }, added = 0;

	for (int i = 0; i < 2; i++) {
		u64 *word = parts[i] ? sparse_at(bitmap, first / 64 + i) : &parts[i];

		added += __builtin_popcountll(parts[i] & ~*word);
		*word |= parts[i];
	}
	return added;
}

/* Returns how many of the range's leaves map a part of the object that nothing has yet. */
static u64 add_leaves(struct sparse *seen, const struct vma *vma, const struct pmd_range *range)
{
	u64 first = (range->start - vma->start + vma->offset) / PAGE_BYTES, added = 0;
	u64 pages = (range->end - range->start) / PAGE_BYTES;

	for (u64 i = 0; range->resident && i < pages; i += 64)
		added += set_bits(seen, first + i,
				  range->level == PW_PTE ? range->present_bits[i / 64] : ~0ULL);
	return range->level == PW_PTE ? added : !!added;
}

/* Huge pages come first, so that another process's PTEs for them add nothing. */
static void count_shared_pages(const struct profile *profile, struct region *region)
{
	struct sparse seen = {};

	for (int level = PW_PUD; level >= PW_PTE; level--) {
		region->usage.pages[level] = 0;
		vector_for_each(one, &region->group->vmas) {
			const struct vma_profile *vma = vma_profile_of(one);
			const struct pmd_ranges *ranges = &vma->pmd_ranges;
			struct span span = region_part(region, &vma->vma);

			for (size_t i = vector_seek(ranges, span.start);
			     profile_is_mapped(profile, vma) && i < ranges->count &&
			     ranges->at[i].start < span.end;
			     i++) {
				if (ranges->at[i].level == level)
					region->usage.pages[level] += add_leaves(&seen, &vma->vma,
										 &ranges->at[i]);
			}
		}
	}
	region->usage.zero_bytes = 0;
	sparse_free(&seen);
}

static bool share_a_table(const struct vma_profile *a, const struct vma_profile *b)
{
	return a && a->pid == b->pid && a->pmd_ranges.count && b->pmd_ranges.count &&
	       b->pmd_ranges.at->level == PW_PTE &&
	       a->pmd_ranges.at[a->pmd_ranges.count - 1].start / HUGE_BYTES ==
		       b->pmd_ranges.at->start / HUGE_BYTES;
}

void region_read_usage(const struct profile *profile, struct region *region)
{
	const struct vma_group *group = region->group;
	const struct vma_profile *last = NULL;

	if (group->kind == GROUP_SINGLE) {
		region->usage = pmd_ranges_usage(&vma_profile_of(group->first)->pmd_ranges,
						 region->span);
		region->has_usage = vma_profile_of(group->first)->presence != VMA_UNSEEN;
		return;
	}
	vector_for_each(one, &group->vmas) {
		const struct vma_profile *vma = vma_profile_of(one);
		struct usage usage = pmd_ranges_usage(&vma->pmd_ranges,
						      region_part(region, &vma->vma));

		if (!profile_is_mapped(profile, vma))
			continue;
		region->has_usage = true;
		usage_add_entries(&region->usage, &usage);
		if (usage.tables[PW_PTE])
			region->usage.tables[PW_PTE] += usage.tables[PW_PTE] -
							share_a_table(last, vma);
		last = vma;
	}
	if (group->kind == GROUP_SHARED)
		count_shared_pages(profile, region);
}
