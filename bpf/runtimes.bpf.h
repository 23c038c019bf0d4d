/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * CPU time when there is no PMU. Even an empty program on sched_switch slows a switch by several
 * percent, so the scheduler's own sum is read instead: when a task comes and goes, and when the
 * tool asks. That of a running task is up to a tick old. The portable build has no task storage, and
 * always uses slices.
 */
#ifndef BPF_RUNTIMES_BPF_H
#define BPF_RUNTIMES_BPF_H

#include "totals.bpf.h"
#include "tracked.bpf.h"

/* How much of a tracked task's se.sum_exec_runtime is accounted for. */
struct {
	__uint(type, BPF_MAP_TYPE_TASK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, __u64);
} runtimes SEC(".maps");

static bool counts_runtimes(void)
{
	return !IS_PORTABLE && state.counted_events && !state.has_slices;
}

/* Adds the task's time since its baseline, if it has one, to the totals. Returns that time. */
static __always_inline __u64 charge_runtime(struct task_struct *task)
{
	__u64 *baseline = bpf_task_storage_get(&runtimes, task, NULL, 0);
	__u64 now = task->se.sum_exec_runtime, passed;
	struct totals *sums = this_cpu(&totals);

	if (!baseline || !sums)
		return 0;
	passed = now - __sync_lock_test_and_set(baseline, now);
	__sync_fetch_and_add(&sums->on_cpu_ns, passed);
	return passed;
}

/*
 * Charges the task, lists it if it has run, and leaves it with a baseline if it is tracked. One
 * that is exiting keeps its baseline, as it has yet to free its memory.
 */
static __always_inline void update_runtime(struct task_struct *task)
{
	__u64 now = task->se.sum_exec_runtime;
	bool has_run;
	__u32 pid;

	if (!counts_runtimes())
		return;
	has_run = charge_runtime(task) || task == current_task();
	pid = tracked_pid(task);
	if (pid)
		bpf_task_storage_get(&runtimes, task, &now, BPF_LOCAL_STORAGE_GET_F_CREATE);
	else if (!(READ(task, flags) & PF_EXITING))
		bpf_task_storage_delete(&runtimes, task);
	if (pid && has_run)
		counts_of_task(pid, local_id(task), task);
}

SEC("iter/task")
int update_runtimes(struct bpf_iter__task *ctx)
{
	struct task_struct *task = ctx->task;

	if (task)
		update_runtime(task);
	return 0;
}

SEC("tp_btf/sched_process_free")
int on_task_free(__u64 *args)
{
	if (counts_runtimes())
		charge_runtime((void *)args[0]);
	return 0;
}

#endif
