// SPDX-License-Identifier: GPL-2.0-only
#include "inspect/thp_rules.h"

#include <string.h>

/* A file's pages may all be cached, and yet too few be mapped here to matter. */
#define FEW_ENTRIES 64

const char *const thp_cause_names[CAUSES] = {
	[CAUSE_POLICY] = "policy",
	[CAUSE_OPTED_OUT] = "opted-out",
	[CAUSE_UNALIGNED] = "unaligned",
	[CAUSE_SPARSE] = "sparse",
	[CAUSE_NOT_COLLAPSED] = "not-collapsed",
	[CAUSE_SPLIT] = "split",
	[CAUSE_SHARED] = "shared",
	[CAUSE_FILE] = "file",
	[CAUSE_FRAGMENTATION] = "fragmentation",
	[CAUSE_NO_HUGETLB] = "no-hugetlb",
};

enum cause thp_reason_cause(enum reason reason)
{
	static const u32 reasons[CAUSES] = {
		[CAUSE_POLICY] = WHY(NO_THP) | WHY(SIZE_NEVER) | WHY(NEVER) | WHY(NOT_ASKED),
		[CAUSE_OPTED_OUT] = WHY(PRCTL) | WHY(PRCTL_UNLESS_ADVISED) | WHY(NOHUGEPAGE) |
				    WHY(USERFAULT),
		[CAUSE_UNALIGNED] = WHY(SHORT_FILE) | WHY(OFFSET) | WHY(NO_PMD_RANGE),
		[CAUSE_SPARSE] = WHY(SPARSE) | WHY(MAX_NONE) | WHY(MAX_SWAP),
		[CAUSE_NOT_COLLAPSED] = WHY(PENDING),
		[CAUSE_SPLIT] = WHY_SPLIT | WHY(READ_ONLY),
		[CAUSE_SHARED] = WHY(MERGED) | WHY(SHARED) | WHY(WRITE_PROTECTED),
		[CAUSE_FRAGMENTATION] = WHY(NO_FRAMES),
		[CAUSE_NO_HUGETLB] = WHY(NO_HUGETLB),
	};

	for (int cause = 0; cause < CAUSES; cause++) {
		if (reasons[cause] & 1U << reason)
			return cause;
	}
	return CAUSE_FILE;
}

bool thp_vma_holds_pmd_range(const struct vma *vma)
{
	return vma->start + (-vma->start & (HUGE_BYTES - 1)) + HUGE_BYTES <= vma->end;
}

/* The fix for "never" is "madvise", so the range will also need MADV_HUGEPAGE. */
static u32 mode_reasons(enum thp_mode mode, const struct thp_vma *thp)
{
	u32 not_asked = thp->flags & THP_ADVISED ? 0 : WHY(NOT_ASKED);

	if (mode == THP_NEVER)
		return WHY(NEVER) | not_asked;
	return mode == THP_MADVISE ? not_asked : 0;
}

static u32 anonymous_reasons(const struct thp_policy *policy, const struct thp_vma *thp)
{
	/* The fix for this is "inherit", after which the top-level setting applies. */
	if (policy->enabled_2m == THP_NEVER)
		return WHY(SIZE_NEVER) | mode_reasons(policy->enabled, thp);
	return mode_reasons(thp_anonymous_mode(policy), thp);
}

bool thp_is_anon_shmem(const struct vma *vma, const struct thp_vma *thp)
{
	return thp->mount ? !!strstr(vma->name, " (deleted)") : strncmp(vma->name, "/SYSV", 5) != 0;
}

/* In an older recording THP_ELIGIBLE is for any size, so it means 2M only if the others are off. */
static bool is_eligible_for_2m(const struct thp_policy *policy, const struct vma *vma,
			       const struct thp_vma *thp)
{
	for (int order = 1; order < HUGE_ORDER && thp_is_anon_shmem(vma, thp); order++) {
		if (policy->shmem_mthp[order] != THP_ABSENT &&
		    policy->shmem_mthp[order] != THP_NEVER)
			return false;
	}
	return thp->flags & THP_ELIGIBLE;
}

/* shmem_allowable_huge_orders() applies the per-size setting only to vma_is_anon_shmem(). */
static bool has_size_setting(const struct thp_policy *policy, const struct vma *vma,
			     const struct thp_vma *thp)
{
	return policy->shmem_2m != THP_ABSENT && policy->shmem_2m != THP_INHERIT &&
	       thp_is_anon_shmem(vma, thp);
}

static u32 shmem_reasons(const struct thp_policy *policy, const struct vma *vma,
			 const struct thp_vma *thp)
{
	enum thp_mode mode = thp->mount && policy->shmem != THP_FORCE ? thp->mount_mode :
									policy->shmem;
	u32 never = thp->mount ? WHY(TMPFS_NEVER) : WHY(SHMEM_NEVER);

	if (is_eligible_for_2m(policy, vma, thp))
		return 0;
	if (policy->shmem == THP_DENY)
		return WHY(SHMEM_DENIED) | (thp->mount_mode == THP_NEVER ? never : 0);
	if (has_size_setting(policy, vma, thp)) {
		mode = policy->shmem_2m;
		never = WHY(SHMEM_SIZE_NEVER);
	}
	if (mode == THP_ADVISE && !(thp->flags & THP_ADVISED))
		return WHY(SHMEM_NOT_ASKED);
	return mode == THP_NEVER ? never : 0;
}

static u32 file_reasons(const struct thp_policy *policy, const struct vma *vma,
			const struct thp_vma *thp)
{
	u32 reasons = vma->end - vma->start < HUGE_BYTES ? WHY(SHORT_FILE) : 0;

	if (thp->flags & THP_HAS_ANON && vma->access & VMA_WRITE)
		return reasons | WHY(FILE_COPIES) | anonymous_reasons(policy, thp);
	if (!reasons && (vma->start - vma->offset) % HUGE_BYTES)
		reasons = WHY(OFFSET);
	if (thp->backing == BACKING_SHMEM)
		return reasons | shmem_reasons(policy, vma, thp);
	if (thp->flags & THP_FILE_COLLAPSES)
		return reasons | mode_reasons(policy->enabled, thp);
	return reasons | WHY(FILE);
}

static u32 setting_reasons(const struct thp_facts *facts, const struct vma *vma,
			   const struct thp_vma *thp)
{
	const struct thp_policy *policy = &facts->policy;
	u32 reasons;

	if (thp->backing == BACKING_SPECIAL)
		return WHY(SPECIAL);
	if (policy->enabled == THP_ABSENT)
		return WHY(NO_THP);
	reasons = thp->backing == BACKING_ANON ? anonymous_reasons(policy, thp) :
						 file_reasons(policy, vma, thp);
	reasons |= facts->disabled ? WHY(PRCTL) : 0;
	return reasons | (thp->flags & THP_OPTED_OUT ? WHY(NOHUGEPAGE) : 0);
}

bool thp_vma_is_eligible(const struct thp_facts *facts, const struct vma *vma,
			 const struct thp_vma *thp)
{
	return thp->backing != BACKING_HUGETLB && thp_vma_holds_pmd_range(vma) &&
	       !setting_reasons(facts, vma, thp) &&
	       (!facts->only_if_advised || thp->flags & THP_ADVISED);
}

u32 thp_vma_reasons(const struct thp_facts *facts, const struct vma *vma, const struct thp_vma *thp)
{
	u32 reasons = setting_reasons(facts, vma, thp);

	/* Only PR_THP_DISABLE_EXCEPT_ADVISED (Linux 6.18) is left to explain it. */
	if (!reasons && facts->policy.release >= LINUX_RELEASE(6, 18) &&
	    thp->backing == BACKING_ANON && thp_vma_holds_pmd_range(vma) &&
	    !(thp->flags & (THP_ELIGIBLE | THP_ADVISED)))
		return WHY(PRCTL_UNLESS_ADVISED);
	return reasons;
}

static u32 sharing_reasons(const struct thp_policy *policy, const struct vma *vma,
			   const struct thp_vma *thp, const struct pte_counts *counts,
			   u64 huge_pages)
{
	u32 reasons = 0;

	if (counts->shared > policy->max_ptes_shared * huge_pages)
		reasons = thp->flags & THP_MERGEABLE ? WHY(MERGED) : WHY(SHARED);
	/* Before 6.18, a collapse fails with SCAN_PAGE_RO unless one PTE is writable. */
	if (!counts->has_writable && counts->resident && policy->release < LINUX_RELEASE(6, 18))
		reasons |= vma->access & VMA_WRITE ? WHY(WRITE_PROTECTED) : WHY(READ_ONLY);
	return reasons;
}

u32 thp_counts_reasons(const struct thp_facts *facts, const struct vma *vma,
		       const struct thp_vma *thp, const struct pte_counts *counts, u64 huge_pages)
{
	const struct thp_policy *policy = &facts->policy;
	u64 absent = huge_pages * PW_ENTRIES - counts->filled;
	u32 reasons = 0;

	if (counts->has_userfault_wp || thp->flags & THP_USERFAULT)
		reasons = WHY(USERFAULT);
	/* Huge pages would at least double its memory. */
	if (absent >= counts->filled || counts->entries < FEW_ENTRIES * huge_pages)
		return reasons | WHY(SPARSE);
	if (policy->enabled == THP_ABSENT)
		return reasons;
	if (absent > policy->max_ptes_none * huge_pages + counts->swapped)
		reasons |= WHY(MAX_NONE);
	if (counts->swapped > policy->max_ptes_swap * huge_pages)
		reasons |= WHY(MAX_SWAP);
	if (thp->backing == BACKING_ANON)
		reasons |= sharing_reasons(policy, vma, thp, counts, huge_pages);
	return reasons;
}
