/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Keeps a process's address space, and so its page tables, past its exit, without the process
 * noticing. ptrace could stop it before exit_mm(), but a process has only one tracer, and
 * debuggers and LeakSanitizer need to be it.
 */
#ifndef MEASURE_FOLLOW_MM_HOLD_H
#define MEASURE_FOLLOW_MM_HOLD_H

#include "proc/process.h"

/* All zero holds nothing. */
struct mm_hold {
	pid_t holder;
	int pagemap;
	int userfaultfd;
	char *area;
};

/* Holds the process's present mm, in place of any other. It needs CONFIG_USERFAULTFD. */
int mm_hold_take(struct mm_hold *hold, const struct process *process);
void mm_hold_release(struct mm_hold *hold);

#endif
