/* SPDX-License-Identifier: GPL-2.0-only */
/* The processes that are tracked, and their IDs as the tool sees them. */
#ifndef BPF_MEMBERS_BPF_H
#define BPF_MEMBERS_BPF_H

#include "compat.bpf.h"
#include "misses.h"

#define PF_EXITING 0x00000004
#define PF_IO_WORKER 0x00000010
#define PF_KTHREAD 0x00200000

/* Each has a section to itself, so that both builds lay it out alike. */
const volatile struct misses_settings settings SEC(".rodata.settings");
struct misses_state state;

/* Maps a PID in the tool's namespace to an enum membership. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_PROCESSES);
	__type(key, __u32);
	__type(value, __u32);
} members SEC(".maps");

/* Returns the task's ID in the tool's PID namespace, or 0, as pid_nr_ns() does. */
static __always_inline __u32 id_in_namespace(struct task_struct *task)
{
	struct pid *pid = BPF_CORE_READ(task, thread_pid);
	struct upid *upid = upid_at(pid, state.tool_level);

	if (BPF_CORE_READ(pid, level) < state.tool_level ||
	    BPF_CORE_READ(upid, ns) != state.tool_namespace)
		return 0;
	return BPF_CORE_READ(upid, nr);
}

/* The same, and faster, for a BTF pointer. */
static __always_inline __u32 local_id(struct task_struct *task)
{
	return state.tool_level ? id_in_namespace(task) : READ(task, pid);
}

static __always_inline __u32 local_pid(struct task_struct *task)
{
	return state.tool_level ? local_id(READ(task, group_leader)) : READ(task, tgid);
}

/* Returns the task's PID in the tool's namespace, or 0 if it is not tracked. */
static __always_inline __u32 tracked_pid(struct task_struct *task)
{
	__u32 pid = local_pid(task);

	if (settings.tracks_everything)
		return READ(task, flags) & PF_KTHREAD ? 0 : pid;
	return bpf_map_lookup_elem(&members, &pid) ? pid : 0;
}

#endif
