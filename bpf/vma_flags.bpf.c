// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads the flags of VMAs with no lock. bpf_find_vma() would need a task, and a command's last
 * layout is read after its exit.
 */
#include "space.bpf.h"
#include "vma_flags.h"
#include "vma_tree.bpf.h"

#define ATTEMPTS 4
#define MMF_DISABLE_THP_EXCEPT_ADVISED 23

char LICENSE[] SEC("license") = "GPL";

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct vma_batch);
} batches SEC(".maps");

/* The bit came with mm_flags_t, in Linux 6.18, and had another meaning before. */
static bool has_thp_only_if_advised(struct mm_struct___bitmap *mm)
{
	return bpf_core_field_exists(mm->flags.__mm_flags) &&
	       BPF_CORE_READ(mm, flags.__mm_flags[0]) >> MMF_DISABLE_THP_EXCEPT_ADVISED & 1;
}

static __always_inline struct vma_batch *the_batch(void)
{
	__u32 zero = 0;

	return bpf_map_lookup_elem(&batches, &zero);
}

static long describe(__u32 index, void *unused)
{
	struct vma_batch *batch = the_batch();
	struct vm_area_struct *vma;
	struct pw_vma *found;

	if (!batch)
		return 1;
	found = &batch->vmas[index / ATTEMPTS % VMAS_AT_ONCE];
	if (found->traits)
		return 0;
	vma = vma_tree_lookup((void *)batch->space, found->va);
	if (!vma)
		return 0;
	found->vm_flags = BPF_CORE_READ(vma, vm_flags);
	found->traits = PW_VMA_FOUND | batch->common_traits;
	if (BPF_CORE_READ(vma, anon_vma))
		found->traits |= PW_VMA_HAS_ANON_VMA;
	if (has_userfaultfd(vma))
		found->traits |= PW_VMA_USERFAULTFD;
	return 0;
}

DEFINE_LONG_LOOP(describe)

/* Returns 1 if the address space has gone. */
SEC("raw_tp/none")
int describe_vmas(void *unused)
{
	struct vma_batch *batch = the_batch();
	struct mm_struct *mm;

	if (!batch)
		return 1;
	mm = space_of(batch->pagemap_fd);
	batch->space = (__u64)mm;
	batch->common_traits = has_thp_only_if_advised((void *)mm) ? PW_VMA_THP_IF_ADVISED : 0;
	long_loop(batch->count * ATTEMPTS, describe);
	return !BPF_CORE_READ(mm, mm_users.counter);
}
