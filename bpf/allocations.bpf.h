/* SPDX-License-Identifier: GPL-2.0-only */
/* Tells who makes memory: the system calls that map it, and the first touches. */
#ifndef BPF_ALLOCATIONS_BPF_H
#define BPF_ALLOCATIONS_BPF_H

#include <asm/unistd_64.h>

#include "stacks.bpf.h"

#define MAX_ERRNO 4095
#define PROT_WRITE 0x2
#define PROT_ANY 0x7

/* A cache of one word for each of many keys. The tool sizes it. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u64);
} recent_touches SEC(".maps");

static __always_inline __u64 hash_in_mm(__u64 key)
{
	struct mm_struct *mm = READ(current_task(), mm);

	return (key + (mm ? READ(mm, context.ctx_id) : 0) * 0xc2b2ae3d27d4eb4fULL) *
	       0x9e3779b97f4a7c15ULL;
}

static __always_inline __u64 *recent_word(__u64 hash)
{
	__u32 index = (hash >> 32) % RECENT_TOUCHES;

	return bpf_map_lookup_elem(&recent_touches, &index);
}

/* Whether this instruction's first fault in the PMD range gets a stack. */
static __always_inline bool picks_touch(__u64 start, __u64 ip)
{
	__u64 hash = hash_in_mm(start ^ ip << 24), *word = recent_word(hash);

	if (!word || *word == hash || !pick(PACED_TOUCHES, 1))
		return false;
	*word = hash;
	return true;
}

/* It may be too large if the cache has lost the last break, so the tool keeps its own. */
static __always_inline __u64 growth_of_heap(__u64 start, __u64 end)
{
	__u64 *word = recent_word(hash_in_mm(0)), last = word ? *word : 0;

	if (word)
		*word = end;
	return end - (start <= last && last <= end ? last : start);
}

__noinline int send_call(__u32 made_by, __u64 start, __u64 end, __u64 bytes)
{
	struct record_head head;

	if (!settings.takes_stacks)
		return 0;
	if (pick(PACED_CALLS, (bytes + PAGE - 1) / PAGE) &&
	    send_stack(WHAT(RECORD_CALL, made_by), start, end, 0, 0))
		return 0;
	fill_head(&head, WHAT(RECORD_CALL, made_by), start, end);
	send_record(&head, sizeof(head));
	return 0;
}

static __always_inline bool makes_memory(__u64 call)
{
	return call == __NR_mmap || call == __NR_brk || call == __NR_mremap ||
	       call == __NR_mprotect || call == __NR_shmat;
}

static __always_inline int send_segment(struct task_struct *task, __u64 start)
{
	struct vm_area_struct *vma = vma_tree_lookup(BPF_CORE_READ(task, mm), start);
	__u64 end = BPF_CORE_READ(vma, vm_end);

	return vma ? send_call(MADE_BY_SHMAT, start, end, end - start) : 0;
}

/* The registers still hold the arguments. */
SEC("tp_btf/sys_exit")
int on_call(__u64 *args)
{
	struct pt_regs___kernel *regs = (void *)args[0];
	__u64 call = regs->orig_ax, result = args[1], start;
	struct task_struct *task;

	if (!settings.takes_stacks || !makes_memory(call))
		return 0;
	task = current_task();
	if (result >= (__u64)-MAX_ERRNO || !state.counted_events || !tracked_pid(task) ||
	    is_in_32_bit_call(task))
		return 0;
	if (call == __NR_mmap)
		return send_call(regs->dx & PROT_ANY ? MADE_BY_MMAP : MADE_BY_RESERVING, result,
				 result + regs->si, regs->si);
	if (call == __NR_mremap)
		return send_call(MADE_BY_MREMAP, result, result + regs->dx, regs->dx);
	if (call == __NR_mprotect)
		return regs->dx & PROT_WRITE ? send_call(MADE_BY_MPROTECT, regs->di,
							 regs->di + regs->si, regs->si) :
					       0;
	if (call == __NR_shmat)
		return send_segment(task, result);
	start = BPF_CORE_READ(task, mm, start_brk);
	return send_call(MADE_BY_BRK, start, result, growth_of_heap(start, result));
}

#endif
