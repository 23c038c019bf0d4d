/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The binary stream, as the module, the BPF copier and the tool all see it.
 * docs/formats.md describes the protocol. These layouts are released: extend
 * them through the reserved fields and new operations only.
 */
#ifndef PAGEWALK_ABI_H
#define PAGEWALK_ABI_H

#include <linux/types.h>

#define PW_STREAM_MAGIC 0x4b4c5750 /* "PWLK" */
#define PW_STREAM_VERSION 1

#define PW_ENTRIES 512
#define PW_SWAP_TYPES 32

/* Counted from the leaves, so the top level is 4 or 5 and nothing is folded. */
enum pw_level {
	PW_PTE = 1,
	PW_PMD,
	PW_PUD,
	PW_P4D,
	PW_MAX_LEVELS
};

enum pw_swap_kind {
	PW_SWAP_UNKNOWN,
	PW_SWAP_AREA,
	PW_SWAP_MIGRATION,
	PW_SWAP_DEVICE,
	PW_SWAP_HWPOISON,
	PW_SWAP_MARKER,
	PW_SWAP_READ_ERROR,
};

#define PW_FACT_PTI 0x1
/* Reclaim still learns of an access whose Accessed bit was cleared. */
#define PW_FACT_KEEPS_YOUNG 0x2

/* What decoding needs to know about the kernel. An unused mask is 0. */
struct pw_facts {
	__u32 levels;
	__u32 flags;
	__u64 frame_mask;
	__u64 encrypted_mask; /* AMD SME and SEV */
	__u64 decrypted_mask; /* Intel TDX's shared bit */
	__u64 devmap_mask;
	__u64 saved_dirty_mask;
	__u64 zero_frame;
	__u64 huge_zero_frame; /* 0 until a walk has met it */
	__u8 swap_kinds[PW_SWAP_TYPES];
	/* Where these areas of the kernel's half start; 0 if that is not known. */
	__u64 direct_map;
	__u64 vmalloc_start;
	__u64 vmemmap_start;
	__u64 modules_start;
	__u64 reserved[4];
};

enum pw_table_status {
	PW_TABLE_COPIED,
	PW_TABLE_GONE, /* the parent's entry, in link, no longer points to a table */
	PW_TABLE_UNMAPPED, /* overlaps no VMA, so it is not safe to read */
	PW_TABLE_UNSTABLE, /* changed under every attempt to copy it */
	PW_TABLE_ALIAS, /* the same page as the table before it */
};

/*
 * One table page. entries is valid for PW_TABLE_COPIED alone. The top table is
 * asked for by half, and the slots of the other half read as empty.
 */
struct pw_table {
	__u64 va; /* the address that slot 0 maps */
	__u64 phys;
	__u64 link; /* the parent's entry at the time of the copy */
	__u32 level;
	__u32 status;
	__u64 reserved[4];
	__u64 entries[PW_ENTRIES];
};

enum pw_probe_result {
	PW_PROBE_ABSENT, /* no present leaf at va */
	PW_PROBE_INELIGIBLE, /* neither an LRU nor a hugetlb page */
	PW_PROBE_IDLE,
	PW_PROBE_ACCESSED,
};

/* One test of a leaf's Accessed bit. The caller fills in va. */
struct pw_probe {
	__u64 va;
	__u64 time_ns; /* CLOCK_MONOTONIC */
	__u32 level;
	__u32 result;
};

#define PW_VMA_FOUND 0x1
#define PW_VMA_HAS_ANON_VMA 0x2
#define PW_VMA_USERFAULTFD 0x4
/* Of the whole process: PR_THP_DISABLE_EXCEPT_ADVISED. */
#define PW_VMA_THP_IF_ADVISED 0x8

/* The VMA that holds va, which the caller fills in. If there is none, the rest is 0. */
struct pw_vma {
	__u64 va;
	__u64 vm_flags; /* as this kernel numbers them */
	__u32 traits;
	__u32 reserved;
};

enum pw_op {
	PW_OP_BIND = 1, /* pid; gives one struct pw_facts */
	PW_OP_TABLES, /* level, va; gives count neighbouring struct pw_table */
	PW_OP_TEST, /* fills in count struct pw_probe */
	PW_OP_CLEAR, /* the same, and clears each Accessed bit with no flush */
	PW_OP_FLUSH, /* empties every CPU's TLB of user entries */
	PW_OP_VMAS, /* fills in count struct pw_vma */
};

/* Starts the buffer given to read(). The reply is placed after it. */
struct pw_request {
	__u32 magic;
	__u16 version;
	__u16 op;
	__u32 pid;
	__u32 level;
	__u64 va;
	__u64 count;
	__u64 reserved[4];
};

#endif
