/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Everything outside the page tables that decides a process's page sizes. Advice reads nothing
 * else from the system, so a recording gives the same advice.
 */
#ifndef INSPECT_THP_FACTS_H
#define INSPECT_THP_FACTS_H

#include "inspect/machine_cache.h"
#include "pagetable/walk.h"
#include "proc/hugetlb.h"
#include "proc/thp_policy.h"

/* A VMA that holds no aligned 2M gets advice only if this much of it is resident. */
#define THP_SIZEABLE (512ULL << 10)

/* Recordings store the values of these two enums: add at the end only. */
enum backing {
	BACKING_ANON,
	BACKING_SHMEM,
	BACKING_FILE,
	BACKING_HUGETLB,
	BACKING_SPECIAL, /* a device's, or the kernel's own */
	BACKINGS
};

enum {
	THP_ADVISED = 1 << 0,
	THP_OPTED_OUT = 1 << 1,
	THP_ELIGIBLE = 1 << 2, /* for 2M; in an older recording, for any size */
	THP_USERFAULT = 1 << 3,
	THP_MERGEABLE = 1 << 4,
	THP_HAS_SHARED = 1 << 5, /* a page has other mappers; looked for if shared_vmas is 0 */
	THP_HAS_ANON = 1 << 6,
	/* Older recordings set bit 7, so it must not be reused. */
	THP_STACK = 1 << 8, /* looked for only where there are huge pages */
	THP_FILE_COLLAPSES = 1 << 9, /* MADV_COLLAPSE accepts the file, if aligned */
	THP_FOREIGN_MOUNT = 1 << 10, /* in another mount namespace than ours */
	THP_SMALL_BLOCKS = 1 << 11, /* of malloc(), each mapped apart and too small to gain much */
	THP_HAS_HOLES = 1 << 12, /* in many of its PMD ranges; looked for only with THP_ADVISED */
};

struct thp_vma {
	u64 start;
	u64 end;
	enum backing backing;
	u32 flags;
	u32 hazards; /* HAZARD() bits; looked for only if it holds an aligned 2M */
	u32 shared_vmas; /* of its file, in the whole machine; 0 if unknown */
	u64 file_bytes; /* that a file of shared memory holds; 0 if unknown */
	u64 inode; /* as BPF saw it then, which on overlayfs is not what /proc shows; not recorded */
	bool has_anon_vma; /* not recorded */
	/* For a file of a mounted tmpfs; otherwise THP_ABSENT and NULL. */
	enum thp_mode mount_mode;
	char *mount;
	char *mount_flags; /* such as "rw,nosuid"; NULL in an older recording */
};

/* Counts of 4K pages in one PMD range. */
struct thp_pmd_range {
	u64 start;
	u64 end;
	u16 shared; /* anonymous, and mapped by others too */
	u16 cached; /* in the page cache, whether mapped or not */
	u16 unused; /* estimated, and only for a THP that is nearly all unused */
	u16 lazily_freed; /* given up with MADV_FREE, and still there */
	u16 foreign; /* of 512, the share that is charged to another cgroup than the process's */
	u16 hazards; /* HAZARD() bits, beyond those of its VMA */
};

struct thp_facts {
	struct thp_policy policy;
	bool disabled; /* by prctl() */
	char *disabled_by; /* "sshd (812)", the furthest ancestor with THP off too; or NULL */
	bool only_if_advised; /* by prctl() too; a recording has it in THP_ELIGIBLE */
	VECTOR(struct thp_vma) vmas;
	VECTOR(struct thp_pmd_range) pmd_ranges; /* only those with a count that is not 0 */
	VECTOR(char *) variables; /* "NAME=value", of those alone that hold an enum env_option */
	u32 options_in_force; /* OPTION() bits; not recorded */
	u32 options_lacking; /* in this version of their runtime */
	u32 options_overridden; /* by its command line */
	bool is_secure; /* AT_SECURE */
	char *jemalloc_variable; /* if it has a prefix; or NULL */
	struct hugetlb_room hugetlb; /* read only if it bears on some advice */
	char *unit; /* the systemd service that it runs in; or NULL */
	struct hidden_facts hidden;
};

/*
 * Reads the facts from /proc and /sys, in one walk of a fresh source. along, which may be NULL, gets
 * each slice once its facts are there. Waste that an earlier process of the set shares is left out.
 * The facts must start as zero, and need freeing even after a failure.
 */
int thp_facts_read(struct source *source, struct machine_cache *machine,
		   const struct node_map *nodes, const struct walker *along,
		   struct thp_facts *facts);
void thp_facts_free(struct thp_facts *facts);
/* Returns the facts of the VMA that holds address, or NULL. */
const struct thp_vma *thp_vma_at(const struct thp_facts *facts, u64 address);
/* Returns the counts of the PMD range that holds address; all 0 if it has none. */
struct thp_pmd_range thp_pmd_range_at(const struct thp_facts *facts, u64 address);

#endif
