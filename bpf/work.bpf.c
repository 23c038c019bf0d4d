// SPDX-License-Identifier: GPL-2.0-only
/* Counts the units of work that "try" times: sends and writes, or the calls of a function. */
#include <asm/unistd_64.h>

#include "kernel_types.h"

char LICENSE[] SEC("license") = "GPL";

__u64 units;

/* The tool adds each process by its pidfd, so PID namespaces do not matter. */
struct {
	__uint(type, BPF_MAP_TYPE_TASK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, __u32);
} members SEC(".maps");

static __always_inline bool sends(unsigned long call)
{
	return call == __NR_write || call == __NR_writev || call == __NR_pwrite64 ||
	       call == __NR_pwritev || call == __NR_pwritev2 || call == __NR_sendto ||
	       call == __NR_sendmsg || call == __NR_sendmmsg || call == __NR_sendfile;
}

SEC("tp_btf/sys_exit")
int on_call_exit(__u64 *args)
{
	struct pt_regs___kernel *regs = (void *)args[0];
	struct task_struct *task;

	if ((long)args[1] <= 0 || !sends(regs->orig_ax))
		return 0;
	task = bpf_get_current_task_btf();
	if (!is_in_32_bit_call(task) && bpf_task_storage_get(&members, task->group_leader, NULL, 0))
		__sync_fetch_and_add(&units, 1);
	return 0;
}

/* uprobe_perf_filter() passes only the address space that it was attached to. */
SEC("uprobe")
int on_function(void *ctx)
{
	__sync_fetch_and_add(&units, 1);
	return 0;
}
