/* SPDX-License-Identifier: GPL-2.0-only */
/* Why a task is in the kernel. */
#ifndef BPF_CONTEXT_BPF_H
#define BPF_CONTEXT_BPF_H

#include "flushes.h"
#include "members.bpf.h"

#define EFLAGS_RF (1UL << 16)

/*
 * The registers saved on entry to the kernel tell the context, so no system call or fault has to be
 * traced. orig_ax is -1 outside a system call, and the CPU sets RF in the flags that a fault saves.
 */
static void find_context(struct task_struct *task, struct pt_regs___kernel *regs,
			 struct flush_cause *cause)
{
	__u32 flags = BPF_CORE_READ(task, flags);
	int call = BPF_CORE_READ(regs, orig_ax);

	if (flags & PF_EXITING) {
		cause->context = FLUSH_IN_EXIT;
	} else if (flags & PF_IO_WORKER) {
		/* Its registers are a copy of its creator's. */
		cause->context = FLUSH_IN_OTHER;
	} else if (call >= 0) {
		cause->context = is_in_32_bit_call(task) ? FLUSH_IN_32_BIT_CALL : FLUSH_IN_CALL;
		cause->call = call;
	} else if (BPF_CORE_READ(regs, flags) & EFLAGS_RF) {
		cause->context = FLUSH_IN_FAULT;
	}
}

#endif
