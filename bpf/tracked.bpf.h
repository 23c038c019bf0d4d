/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Decides which tasks are tracked. The events are per CPU, the only mode that also works for IBS,
 * so they see every task and each program has to filter.
 */
#ifndef BPF_TRACKED_BPF_H
#define BPF_TRACKED_BPF_H

#include "members.bpf.h"

#define CGROUP_DEPTH 32

/* Of struct process_change. */
struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 1 << 20);
} changes SEC(".maps");

static bool is_in_wanted_cgroup(struct task_struct *task)
{
	struct cgroup *cgroup = BPF_CORE_READ(task, cgroups, dfl_cgrp);

	for (int i = 0; i < CGROUP_DEPTH && cgroup; i++) {
		if (BPF_CORE_READ(cgroup, kn, id) == settings.wanted_cgroup)
			return true;
		cgroup = BPF_CORE_READ(cgroup, self.parent, cgroup);
	}
	return false;
}

static bool matches(struct task_struct *task)
{
	__u64 name[2];

	if (BPF_CORE_READ(task, flags) & PF_KTHREAD)
		return false;
	if (settings.wanted_cgroup)
		return is_in_wanted_cgroup(task);
	return settings.wanted_name[0] && !bpf_core_read(name, sizeof(name), &task->comm) &&
	       name[0] == settings.wanted_name[0] && name[1] == settings.wanted_name[1];
}

static void announce(struct task_struct *task, __u32 pid, enum change change)
{
	struct process_change record = { .pid = pid, .change = change };

	BPF_CORE_READ_INTO(&record.name, task, group_leader, comm);
	if (bpf_ringbuf_output(&changes, &record, sizeof(record), 0))
		state.overflows[OVERFLOW_CHANGES] = true;
}

static void join(struct task_struct *task, __u32 pid, bool is_descendant)
{
	__u32 membership = settings.follows_children ? MEMBER_GIVEN : MEMBER_MATCHED;

	if (!pid || !(is_descendant || matches(task)))
		return;
	if (bpf_map_update_elem(&members, &pid, &membership, BPF_ANY))
		state.overflows[OVERFLOW_PROCESSES] = true;
	else
		announce(task, pid, CHANGE_JOINED);
}

static void leave(struct task_struct *task, __u32 pid)
{
	if (!bpf_map_delete_elem(&members, &pid))
		announce(task, pid, CHANGE_LEFT);
}

/* Returns whether the task has joined or left. */
static bool track_exec(struct task_struct *task)
{
	__u32 pid = local_pid(task), *membership = bpf_map_lookup_elem(&members, &pid);

	if (!membership) {
		join(task, pid, false);
		return tracked_pid(task);
	}
	if (*membership == MEMBER_MATCHED && !matches(task)) {
		leave(task, pid);
		return true;
	}
	announce(task, pid, CHANGE_EXECED);
	return false;
}

static __always_inline void track_fork(struct task_struct *parent, struct task_struct *child)
{
	__u32 pid = local_pid(child);

	if (READ(child, tgid) == READ(parent, tgid))
		return;
	/* The tool may have added an earlier process with this PID just after it exited. */
	leave(child, pid);
	join(child, pid, settings.follows_children && tracked_pid(parent));
}

static __always_inline void track_exit(struct task_struct *task)
{
	if (tracked_pid(task)) {
		/* Linux 5.10 cannot fetch the sum too. A lost wake-up only delays the tool. */
		__sync_fetch_and_add(&state.thread_exits, 1);
		if (!(state.thread_exits % EXITS_BETWEEN_MOVES))
			announce(task, 0, CHANGE_NONE);
	}
	if (!BPF_CORE_READ(task, signal, live.counter))
		leave(task, local_pid(task));
}

#endif
