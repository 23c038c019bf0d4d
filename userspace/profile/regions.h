/* SPDX-License-Identifier: GPL-2.0-only */
/* Ranks regions by their misses. A region is a group of VMAs, or a part of a large one. */
#ifndef PROFILE_REGIONS_H
#define PROFILE_REGIONS_H

#include "proc/vma_index.h"
#include "profile/estimate.h"

struct region {
	const struct vma_group *group;
	struct span span; /* in the first VMA's process; of like VMAs, all that it has of them */
	struct estimate estimate;
	u64 samples[SAMPLED_EVENTS];
	/* Of a shared object, the pages count once, and the other sums are not meaningful. */
	struct usage usage;
	bool has_usage;
};

struct regions {
	VECTOR(struct region);
	struct estimate total; /* of all samples that were attributed to a VMA */
	struct vma_groups groups;
};

/*
 * Returns the regions with the most misses first. If none were sampled, it returns every group
 * that has pages or faults, by the TLB entries that it needs and the faults that it took.
 */
struct regions regions_rank(const struct profile *profile, unsigned int ranking);
/* Does the same, but splits small VMAs too, and keeps the hottest VMAs of a heap apart. */
struct regions regions_rank_finely(const struct profile *profile, unsigned int ranking);
/* Returns every group as one region, even if it has no samples. */
struct regions regions_rank_whole(const struct profile *profile, unsigned int ranking);
void regions_free(struct regions *regions);
/* For the VMAs of a region's group. */
static inline const struct vma_profile *vma_profile_of(const struct indexed_vma *indexed)
{
	return indexed->item;
}

/* Returns the part of one of the group's VMAs that is in the region. It may be empty. */
struct span region_part(const struct region *region, const struct vma *vma);
/* Returns its allocations, not yet ranked. */
struct origins region_origins(const struct region *region);
/* For regions.c alone: sets usage and has_usage. */
void region_read_usage(const struct profile *profile, struct region *region);

/* Estimates the ranking's events in the sampled ranges of a VMA that overlap span. */
struct estimate vma_profile_estimate(const struct profile *profile, unsigned int ranking,
				     const struct vma_profile *vma_profile, struct span span);
/* Estimates the misses of all VMAs together. */
struct estimate regions_all_misses(const struct profile *profile);

/* Returns how many times over these pages would fill the TLB, or NAN if its size is unknown. */
double regions_tlb_demand(const struct profile *profile, const struct usage *usage);

#endif
