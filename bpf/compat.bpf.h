/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every difference between kernels that CO-RE cannot hide. A verifier refuses an instruction that
 * it does not know even in dead code, so programs are built twice. The PORTABLE build uses only what
 * Linux 5.10 has, and is loaded where the kernel refuses the other, which is faster.
 */
#ifndef BPF_COMPAT_BPF_H
#define BPF_COMPAT_BPF_H

#include "kernel_types.h"

#ifndef PORTABLE

#define IS_PORTABLE false

/* Through a BTF pointer, reading a field is a load and not a call. */
#define current_task() bpf_get_current_task_btf()
#define READ(pointer, field) ((pointer)->field)
#define task_regs(task) ((struct pt_regs___kernel *)bpf_task_pt_regs(task))
#define has_faults_disabled(task) READ(task, pagefault_disabled)

/* Both call step until it returns 1. A long loop's step must keep its state in a map. */
#define short_step static
#define short_loop(count, step, context) bpf_loop(count, step, context, 0)
#define long_loop(count, step) bpf_loop(count, step, NULL, 0)
#define DEFINE_LONG_LOOP(...)

#else

#define IS_PORTABLE true

#define current_task() ((struct task_struct *)bpf_get_current_task())
#define READ(pointer, field) BPF_CORE_READ(pointer, field)
/* The helper that reads it disables them too. */
#define has_faults_disabled(task) (READ(task, pagefault_disabled) > 1)

/* They are at the top of its kernel stack, which KASAN doubles. */
static __always_inline struct pt_regs___kernel *task_regs(struct task_struct *task)
{
	__u64 thread_size = bpf_core_field_exists(task->kasan_depth) ? 32768 : 16384;

	return READ(task, stack) + thread_size - bpf_core_type_size(struct pt_regs___kernel);
}

/* The check_cfg() of 5.10 refuses a loop that closes by falling through, as an inlined step may. */
#define short_step static __noinline
#define short_loop(count, step, context)                                     \
	({                                                                   \
		for (__u64 at = 0; at < (count) && !step(at, context); at++) \
			;                                                    \
	})

/* The verifier follows each turn of a loop, so two short ones of global functions are nested. */
#define LOOP_PART 384
#define long_loop(count, step) short_loop(LOOP_PART, step##_part, count)
#define DEFINE_LONG_LOOP(step)                                        \
	__noinline int step##_once(__u64 index, __u64 count)          \
	{                                                             \
		return index >= count || step(index, NULL);           \
	}                                                             \
	__noinline int step##_part(__u64 part, __u64 count)           \
	{                                                             \
		for (__u64 i = 0; i < LOOP_PART; i++) {               \
			if (step##_once(part * LOOP_PART + i, count)) \
				return 1;                             \
		}                                                     \
		return 0;                                             \
	}

#endif

#endif
