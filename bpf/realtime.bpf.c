// SPDX-License-Identifier: GPL-2.0-only
/* Tells whether the CPU that it is run on has a real-time task, in whatever PID namespace. */
#include "kernel_types.h"

char LICENSE[] SEC("license") = "GPL";

/*
 * Returns the task's PID on the host, or 0. It is never attached, but bpftool 7.1 crashes on a
 * light skeleton's raw_tp that has no name.
 */
SEC("raw_tp/none")
int find_realtime(void *ctx)
{
	struct task_struct *task = bpf_get_current_task_btf();

	return is_realtime(task) ? task->tgid : 0;
}
