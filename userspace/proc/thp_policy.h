/* SPDX-License-Identifier: GPL-2.0-only */
/* The system's settings for transparent huge pages, and its supply of them. */
#ifndef PROC_THP_POLICY_H
#define PROC_THP_POLICY_H

#include "proc/numa.h"

/* Debian 12's glibc does not define it. */
/* MADV_GUARD_INSTALL, of Linux 6.13. */
#define MADV_INSTALL_GUARD 102
#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif

#define THP_SYSFS "/sys/kernel/mm/transparent_hugepage"
#define THP_SYSFS_2M THP_SYSFS "/hugepages-2048kB"
#define THP_SYSFS_64K THP_SYSFS "/hugepages-64kB"

#define HUGE_ORDER 9
#define MTHP_ORDER 4 /* 64K, the size below 2M that advice offers */

#define LINUX_RELEASE(major, minor) (1000 * (major) + (minor))
#define THP_FRAMES_UNKNOWN (~0ULL)
#define THP_POOL_UNKNOWN (~0ULL)

/* The values that the THP files in sysfs take. Recordings store the values: add at the end only. */
enum thp_mode {
	THP_ABSENT, /* this kernel has no such setting */
	THP_ALWAYS,
	THP_INHERIT,
	THP_WITHIN_SIZE,
	THP_MADVISE,
	THP_ADVISE, /* as shmem spells it */
	THP_NEVER,
	THP_DENY,
	THP_FORCE,
	THP_DEFER,
	THP_DEFER_MADVISE,
	THP_MODES
};

extern const char *const thp_mode_names[THP_MODES];

struct thp_policy {
	u32 release; /* of Linux; or the later one whose THP features are found to be backported */
	enum thp_mode enabled;
	enum thp_mode enabled_2m;
	enum thp_mode shmem;
	enum thp_mode shmem_2m;
	/* The settings of the sizes below 2M, by order. */
	enum thp_mode enabled_mthp[HUGE_ORDER];
	enum thp_mode shmem_mthp[HUGE_ORDER];
	enum thp_mode defrag;
	bool lacks_collapse; /* MADV_COLLAPSE, of Linux 6.1 */
	/* The settings of khugepaged. */
	u32 max_ptes_none;
	u32 max_ptes_shared;
	u32 max_ptes_swap;
	u32 pages_to_scan;
	u32 scan_sleep_ms;
	/* 2M frames that a fault could take now, with no compaction. */
	u64 free_frames;
	u64 hugetlb_pages; /* vm.nr_hugepages */
	u64 hugetlb_spare; /* those that are neither in use nor reserved */
	u64 hugetlb_page_bytes; /* their size; 0 if unknown */
};

/* Needs no privilege. On a kernel without THP, every mode is THP_ABSENT. */
void thp_policy_read(struct thp_policy *policy);
/* Sets free_frames for each node. */
void thp_count_node_frames(struct node_map *map);
/* The least order that any large anonymous folio on the machine can have now. */
unsigned int thp_least_anonymous_order(void);
/* The same for shared memory. It is 1 if nothing can be ruled out. */
unsigned int thp_least_shmem_order(void);
/* Parses the word at the start of text, which ends at a comma, bracket or space. */
enum thp_mode thp_mode_parse(const char *text);

/* The effective mode for anonymous 2M pages: always, madvise, never or absent. */
static inline enum thp_mode thp_anonymous_mode(const struct thp_policy *policy)
{
	if (policy->enabled_2m == THP_ABSENT || policy->enabled_2m == THP_INHERIT)
		return policy->enabled;
	return policy->enabled_2m;
}

#endif
