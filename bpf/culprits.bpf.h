/* SPDX-License-Identifier: GPL-2.0-only */
/* Says who a task is, and what it is doing. It may be any task, and even one that has been freed. */
#ifndef BPF_CULPRITS_BPF_H
#define BPF_CULPRITS_BPF_H

#include <asm/unistd_64.h>
#include <linux/magic.h>

#include "context.bpf.h"
#include "space.bpf.h"
#include "stalls.h"

static __always_inline bool takes_descriptor(const struct flush_cause *thread)
{
	return thread->context == FLUSH_IN_CALL &&
	       (thread->call == __NR_read || thread->call == __NR_write ||
		thread->call == __NR_pread64 || thread->call == __NR_readv ||
		thread->call == __NR_ioctl);
}

static __always_inline void name_proc_file(struct task_struct *task, __u32 fd,
					   struct culprit *culprit)
{
	struct file *file = file_of(task, fd);

	if (BPF_CORE_READ(file, f_inode, i_sb, s_magic) == PROC_SUPER_MAGIC)
		bpf_probe_read_kernel_str(culprit->file, sizeof(culprit->file),
					  BPF_CORE_READ(file, f_path.dentry, d_name.name));
}

/* They are at the same place in every stack. To the verifier, a pointer that is read is a number. */
static __always_inline struct pt_regs___kernel *regs_of(struct task_struct *task)
{
	struct task_struct *self = current_task();
	void *own = task_regs(self);

	return BPF_CORE_READ(task, stack) + (peek((__u64)&own) - (__u64)BPF_CORE_READ(self, stack));
}

/* The culprit must be zeroed. mm is that of the thread that waits. */
static __noinline void describe(struct task_struct *task, __u64 mm, struct culprit *culprit)
{
	struct pt_regs___kernel *regs = regs_of(task);

	culprit->thread.pid = id_in_namespace(BPF_CORE_READ(task, group_leader));
	culprit->thread.tid = id_in_namespace(task);
	BPF_CORE_READ_STR_INTO(&culprit->name, task, comm);
	if (BPF_CORE_READ(task, flags) & PF_KTHREAD) {
		culprit->relation = RELATION_KERNEL;
		return;
	}
	if ((__u64)BPF_CORE_READ(task, mm) == mm)
		culprit->relation = RELATION_OWN;
	else
		culprit->relation = BPF_CORE_READ(task, tgid) == state.tool_tgid ? RELATION_TOOL :
										   RELATION_OTHER;
	find_context(task, regs, &culprit->thread);
	if (takes_descriptor(&culprit->thread))
		name_proc_file(task, BPF_CORE_READ(regs, di), culprit);
}

static __always_inline struct task_struct *current_address(void)
{
	return (void *)bpf_get_current_task();
}

#endif
