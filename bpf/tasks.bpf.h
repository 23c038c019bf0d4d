/* SPDX-License-Identifier: GPL-2.0-only */
/* What happens as tasks come and go, and the programs that the tool runs itself. */
#ifndef BPF_TASKS_BPF_H
#define BPF_TASKS_BPF_H

#include "counting.bpf.h"
#include "faults.bpf.h"
#include "runtimes.bpf.h"

/* The tool runs this once in its own context, to record its ID and PID namespace. */
SEC("raw_tp")
int identify_tool(void *ctx)
{
	struct task_struct *task = (void *)bpf_get_current_task();
	struct pid *pid = BPF_CORE_READ(task, thread_pid);
	struct mm_struct *mm = NULL;
	struct upid *upid;

	state.kernel_can_broadcast_flushes = bpf_core_field_exists(mm->context.global_asid);
	state.kernel_can_read_events = can_read_events();
	/* Only a slice can then tell which task a CPU is switching to. */
	if (IS_PORTABLE || !bpf_core_field_exists(task->se.cfs_rq))
		state.has_slices = true;
	state.tool_tgid = BPF_CORE_READ(task, tgid);
	state.tool_level = BPF_CORE_READ(pid, level);
	upid = upid_at(pid, state.tool_level);
	state.tool_namespace = BPF_CORE_READ(upid, ns);
	return 0;
}

/* The tool runs this on each CPU, to catch up with a task that never switches. */
SEC("raw_tp")
int catch_up(void *ctx)
{
	struct task_struct *task = current_task();

	end_fault_run();
	return state.has_slices ? switch_slice(task, task, false) : 0;
}

SEC("tp_btf/sched_process_fork")
int on_fork(__u64 *args)
{
	struct task_struct *parent = (void *)args[0], *child = (void *)args[1];

	track_fork(parent, child);
	update_runtime(child);
	return 0;
}

SEC("raw_tp/sched_process_exec")
int on_exec(void *ctx)
{
	struct task_struct *task = current_task();

	if (track_exec(task) && state.has_slices)
		switch_slice(task, task, true);
	update_runtime(task);
	return 0;
}

/* The slice that is running goes on to its end, as it has saved the IDs. */
SEC("raw_tp/sched_process_exit")
int on_task_exit(void *ctx)
{
	struct task_struct *task = current_task();

	update_runtime(task);
	track_exit(task);
	return 0;
}

#endif
