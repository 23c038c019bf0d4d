/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Why the kernel leaves memory in small pages. The rules are those of
 * hugepage_vma_check() in Linux 6.1, thp_vma_allowable_orders() in 6.12, and
 * khugepaged.c and shmem.c in both.
 */
#ifndef INSPECT_THP_RULES_H
#define INSPECT_THP_RULES_H

#include "inspect/thp_facts.h"

enum cause {
	CAUSE_POLICY,
	CAUSE_OPTED_OUT,
	CAUSE_UNALIGNED,
	CAUSE_SPARSE,
	CAUSE_NOT_COLLAPSED,
	CAUSE_SPLIT,
	CAUSE_SHARED,
	CAUSE_FILE,
	CAUSE_FRAGMENTATION,
	CAUSE_NO_HUGETLB,
	CAUSES
};

/*
 * A cause in detail. The most fundamental come first: those that apply to a whole kind of
 * memory, then to the process, the VMA and the PMD range, and last those that are temporary.
 */
enum reason {
	REASON_NO_HUGETLB,
	REASON_NO_THP,
	REASON_SPECIAL,
	REASON_FILE_COPIES,
	REASON_FILE,
	REASON_SHMEM_DENIED,
	REASON_SHMEM_SIZE_NEVER,
	REASON_SHMEM_NEVER,
	REASON_TMPFS_NEVER,
	REASON_SIZE_NEVER,
	REASON_NEVER,
	REASON_PRCTL,
	REASON_PRCTL_UNLESS_ADVISED,
	REASON_NOHUGEPAGE,
	REASON_USERFAULT,
	REASON_SHORT_FILE,
	REASON_OFFSET,
	REASON_NO_PMD_RANGE,
	REASON_SPLIT_ACCESS,
	REASON_SPLIT_FLAGS,
	REASON_SPARSE,
	REASON_SHMEM_NOT_ASKED,
	REASON_NOT_ASKED,
	REASON_MERGED,
	REASON_SHARED,
	REASON_READ_ONLY,
	REASON_WRITE_PROTECTED,
	REASON_MAX_NONE,
	REASON_MAX_SWAP,
	REASON_NO_FRAMES,
	REASON_PENDING,
	REASONS
};

#define WHY(name) (1U << REASON_##name)

/* With any of these reasons, the advice is to leave the range as it is. */
#define WHY_LEAVE (WHY(SPECIAL) | WHY(USERFAULT) | WHY(SHORT_FILE) | WHY(SPARSE) | WHY(MERGED))
/* MADV_COLLAPSE succeeds despite these reasons. Any other must be fixed first. */
#define WHY_SOFT                                                                         \
	(WHY(SHMEM_SIZE_NEVER) | WHY(SHMEM_NEVER) | WHY(TMPFS_NEVER) | WHY(SIZE_NEVER) | \
	 WHY(NEVER) | WHY(PRCTL_UNLESS_ADVISED) | WHY(SPARSE) | WHY(SHMEM_NOT_ASKED) |   \
	 WHY(NOT_ASKED) | WHY(SHARED) | WHY(MAX_NONE) | WHY(MAX_SWAP) | WHY(NO_FRAMES) | \
	 WHY(PENDING) | WHY(NO_HUGETLB))
#define WHY_SHMEM_OFF \
	(WHY(SHMEM_DENIED) | WHY(SHMEM_NEVER) | WHY(SHMEM_SIZE_NEVER) | WHY(TMPFS_NEVER))
#define WHY_SETTINGS (WHY_SHMEM_OFF | WHY(SIZE_NEVER) | WHY(NEVER))
#define WHY_SPLIT (WHY(SPLIT_ACCESS) | WHY(SPLIT_FLAGS))

extern const char *const thp_cause_names[CAUSES];

/* What the PTEs of a range hold, in pages. */
struct pte_counts {
	u64 entries; /* present, including those that map the zero page */
	u64 resident; /* the same, without the zero page */
	u64 unseen; /* those of them that no earlier process of the set maps */
	u64 filled; /* in use: resident and not lazily freed, or for a file cached */
	u64 lazily_freed;
	u64 foreign; /* filled, and charged to another cgroup */
	u64 shared;
	u64 swapped;
	u64 mthp_blocks; /* how many aligned 64K ranges have a resident page */
	u32 hazards; /* HAZARD() bits, beyond those of the VMA */
	bool has_writable;
	bool has_userfault_wp;
};

/* Returns the WHY() bits that apply to the whole VMA. */
u32 thp_vma_reasons(const struct thp_facts *facts, const struct vma *vma,
		    const struct thp_vma *thp);
/* Returns those that follow from the PTEs of a range, which would fill huge_pages THPs. */
u32 thp_counts_reasons(const struct thp_facts *facts, const struct vma *vma,
		       const struct thp_vma *thp, const struct pte_counts *counts, u64 huge_pages);
bool thp_vma_holds_pmd_range(const struct vma *vma);
/* Whether the settings allow it 2M pages, as thp_vma_allowable_orders() decides. */
bool thp_vma_is_eligible(const struct thp_facts *facts, const struct vma *vma,
			 const struct thp_vma *thp);
/* For shmem: vma_is_anon_shmem(), which the settings of each size apply to. */
bool thp_is_anon_shmem(const struct vma *vma, const struct thp_vma *thp);

static inline enum reason thp_first_reason(u32 reasons)
{
	return __builtin_ctz(reasons);
}

enum cause thp_reason_cause(enum reason reason);

#endif
