// SPDX-License-Identifier: GPL-2.0-only
/* 64K folios, for memory that is too sparse for 2M pages. */
#include "advice/stages.h"

/* With fewer pages than this, a change to the whole machine is not worth offering. */
#define LEAST_PAGES PW_ENTRIES
/* At least this share of the folios' pages must be in use. */
#define LEAST_DENSITY 0.75

/* These keep faults from taking 2M, and leave the smaller sizes to their own settings. */
#define WHY_2M_OFF                                                          \
	(WHY(NEVER) | WHY(SIZE_NEVER) | WHY(NOT_ASKED) | WHY(SHMEM_NEVER) | \
	 WHY(SHMEM_SIZE_NEVER) | WHY(SHMEM_NOT_ASKED))

static bool is_in_force(enum thp_mode mode, enum thp_mode inherited, const struct thp_vma *thp)
{
	mode = mode == THP_INHERIT ? inherited : mode;
	if (mode == THP_MADVISE || mode == THP_ADVISE)
		return thp->flags & THP_ADVISED;
	return mode == THP_ALWAYS || mode == THP_WITHIN_SIZE;
}

/*
 * A fault takes the largest size that is allowed: see alloc_anon_folio(). So the offer needs 2M
 * to be off for the VMA, and never asks for MADV_HUGEPAGE, which could turn 2M on. Hazards are
 * those of a collapse, and do not bear on it.
 */
struct mthp_offer mthp_offer_for(const struct thp_policy *policy, const struct finding *finding)
{
	const struct thp_vma *thp = finding->thp;
	bool is_shmem = thp->backing == BACKING_SHMEM;
	const enum thp_mode *modes = is_shmem ? policy->shmem_mthp : policy->enabled_mthp;
	u64 pages = finding->mthp_pages, room = finding->mthp_blocks << MTHP_ORDER;
	struct mthp_offer offer = {
		.setting = is_shmem ? THP_SYSFS_64K "/shmem_enabled" : THP_SYSFS_64K "/enabled",
		.from = modes[MTHP_ORDER],
		.to = THP_ALWAYS,
		.extra_bytes = (room - pages) * PAGE_BYTES,
	};

	if ((finding->reasons & ~WHY_2M_OFF) != WHY(SPARSE) || !(finding->reasons & WHY_2M_OFF) ||
	    !(finding->access & VMA_WRITE) || offer.from == THP_ABSENT || pages < LEAST_PAGES ||
	    pages < LEAST_DENSITY * room ||
	    (is_shmem ? !thp_is_anon_shmem(finding->vma, thp) : thp->backing != BACKING_ANON))
		return (struct mthp_offer){};
	for (int order = MTHP_ORDER; order < HUGE_ORDER; order++) {
		if (is_in_force(modes[order], is_shmem ? policy->shmem : policy->enabled, thp))
			return (struct mthp_offer){};
	}
	if (thp->flags & THP_ADVISED)
		offer.to = is_shmem ? THP_ADVISE : THP_MADVISE;
	return offer;
}
