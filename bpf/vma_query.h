/* SPDX-License-Identifier: GPL-2.0-only */
/* What vma_query.bpf.c and the tool share. */
#ifndef BPF_VMA_QUERY_H
#define BPF_VMA_QUERY_H

#include <linux/types.h>

/* One struct mempolicy, or those of several threads taken together. All zero is the default. */
struct node_policy {
	__u64 forbidden_nodes; /* by MPOL_BIND */
	__u32 is_set;
	__u32 spreads; /* it interleaves over several nodes, or has a mode that we do not know */
};

enum vma_answer {
	VMA_ANSWER_NONE, /* no thread has an address space any more */
	VMA_ANSWER_FOUND,
	VMA_ANSWER_UNMAPPED,
	VMA_ANSWER_BUSY, /* a writer has the mmap lock */
};

/* The tool sets pid and address, and zeroes the rest. Address 0 asks about the threads. */
struct vma_query {
	__u64 pid;
	__u64 address;
	__u32 answer;
	__u32 realtime_threads;
	struct node_policy policy;

	__u64 start;
	__u64 end;
	__u64 vm_flags;
	__u32 has_userfaultfd;
	__u32 has_anon_vma;

	/* These are for a VMA of a file. */
	__u64 inode;
	__u64 file_end; /* the address at which the file ends, which may lie outside the VMA */
	__u64 shmem_swapped; /* pages of the whole file */
	__u32 is_shmem;
	__u32 has_writers;
	__u32 has_strict_mapper; /* another VMA of the file is locked, or under userfaultfd */
	__u32 has_tracked_mapper; /* a shared VMA of the file lacks VM_SOFTDIRTY */
	__u32 all_mappers_seen;
	__u32 shared_vmas; /* of the file, in all processes, with MAP_SHARED */

	/* The program's own: where it is in the file's tree of VMAs. */
	__u64 self;
	__u64 node;
	__u64 came_from;
};

#endif
