/* SPDX-License-Identifier: GPL-2.0-only */
/* The totals of each CPU and of each thread. */
#ifndef BPF_TOTALS_BPF_H
#define BPF_TOTALS_BPF_H

#include "bpf/tracked.bpf.h"
#include "misses.h"
#include "this_cpu.bpf.h"

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct totals);
} totals SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_THREADS);
	__type(key, __u32);
	__type(value, struct thread_counts);
} threads SEC(".maps");

static const struct thread_counts no_counts;

static __always_inline void copy_name(void *to, const void *from)
{
	if (IS_PORTABLE) {
		bpf_probe_read_kernel(to, 16, from);
		return;
	}
	((__u64 *)to)[0] = ((const __u64 *)from)[0];
	((__u64 *)to)[1] = ((const __u64 *)from)[1];
}

/* Returns the thread's counts, or NULL if the map is full. A new one gets the name. */
static __always_inline struct thread_counts *counts_of(__u32 pid, __u32 tid, const void *name)
{
	struct thread_counts *thread = bpf_map_lookup_elem(&threads, &tid);

	if (!thread) {
		bpf_map_update_elem(&threads, &tid, &no_counts, BPF_NOEXIST);
		thread = bpf_map_lookup_elem(&threads, &tid);
		if (!thread) {
			state.overflows[OVERFLOW_THREADS] = true;
			return NULL;
		}
		copy_name(thread->name, name);
	}
	thread->pid = pid;
	thread->tid = tid;
	return thread;
}

/* The same, and brings the name up to date. */
static __always_inline struct thread_counts *counts_of_task(__u32 pid, __u32 tid,
							    struct task_struct *task)
{
	struct thread_counts *thread = counts_of(pid, tid, task->comm);

	if (thread)
		copy_name(thread->name, task->comm);
	return thread;
}

#endif
