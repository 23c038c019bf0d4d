/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Finds a VMA with no lock: by the steps of mtree_lookup_walk(), or before Linux 6.1 in a red-black
 * tree. A node may be reused meanwhile, so what is found counts only if it is this mm's VMA at that
 * address.
 */
#ifndef BPF_VMA_TREE_BPF_H
#define BPF_VMA_TREE_BPF_H

#include "compat.bpf.h"

#define MAX_HEIGHT 12
#define MAX_RED_BLACK_HEIGHT 48
#define MAPLE_NODE_MASK 0xffULL
#define MAPLE_RANGE64_PIVOTS 15
#define MAPLE_ARANGE64_PIVOTS 9

enum {
	MAPLE_LEAF_64 = 1,
	MAPLE_RANGE_64,
	MAPLE_ARANGE_64
};

struct descent {
	__u64 va;
	__u64 entry;
};

/* Each kind of node has its parent, its pivots and its slots, in that order. */
short_step long descend(__u32 index, struct descent *descent)
{
	__u64 type = descent->entry >> 3 & 0xf, node = descent->entry & ~MAPLE_NODE_MASK;
	__u32 count = type == MAPLE_ARANGE_64 ? MAPLE_ARANGE64_PIVOTS : MAPLE_RANGE64_PIVOTS, slot;
	__u64 pivots[MAPLE_RANGE64_PIVOTS];

	bpf_probe_read_kernel(pivots, sizeof(pivots), (__u64 *)node + 1);
	for (slot = 0; slot < count && pivots[slot] && pivots[slot] < descent->va; slot++)
		;
	bpf_probe_read_kernel(&descent->entry, sizeof(node), (__u64 *)node + 1 + count + slot);
	return type != MAPLE_RANGE_64 && type != MAPLE_ARANGE_64;
}

short_step long descend_red_black(__u32 index, struct descent *descent)
{
	struct rb_node *node = (void *)descent->entry;
	struct vm_area_struct *vma = (void *)node -
				     bpf_core_field_offset(struct vm_area_struct, vm_rb);

	if (!node)
		return 1;
	if (descent->va < BPF_CORE_READ(vma, vm_start)) {
		descent->entry = (__u64)BPF_CORE_READ(node, rb_left);
	} else if (descent->va >= BPF_CORE_READ(vma, vm_end)) {
		descent->entry = (__u64)BPF_CORE_READ(node, rb_right);
	} else {
		descent->entry = (__u64)vma;
		return 1;
	}
	return 0;
}

/* Takes and returns pointers as numbers, as a global function must. */
__noinline __u64 vma_tree_search(__u64 space, __u64 va)
{
	struct mm_struct *mm = (void *)space;
	struct descent descent = { .va = va };

	if (bpf_core_field_exists(mm->mm_rb)) {
		descent.entry = (__u64)BPF_CORE_READ(mm, mm_rb.rb_node);
		short_loop(MAX_RED_BLACK_HEIGHT, descend_red_black, &descent);
	} else {
		descent.entry = (__u64)BPF_CORE_READ(mm, mm_mt.ma_root);
		short_loop(MAX_HEIGHT, descend, &descent);
	}
	return descent.entry;
}

/* Returns the VMA that holds the address, or NULL. mm must not be a BTF pointer. */
static __always_inline struct vm_area_struct *vma_tree_lookup(struct mm_struct *mm, __u64 va)
{
	struct vm_area_struct *vma = (void *)vma_tree_search((__u64)mm, va);

	if (BPF_CORE_READ(vma, vm_mm) != mm || BPF_CORE_READ(vma, vm_start) > va ||
	    BPF_CORE_READ(vma, vm_end) <= va)
		return NULL;
	return vma;
}

#endif
