/* SPDX-License-Identifier: GPL-2.0-only */
/* Asking the kernel to put a running process's memory into huge pages. */
#ifndef APPLY_COLLAPSE_H
#define APPLY_COLLAPSE_H

#include <sys/mman.h>

#include "proc/process.h"
#include "util/base.h"

/* Checks that the kernel allows MADV_COLLAPSE on the process, and returns a pidfd. */
int collapse_open(const struct process *process);
/* Collapses the aligned 2M at start. On failure, errno has the kernel's reason. */
int collapse_pmd_range(int pidfd, u64 start);

/*
 * madvise_collapse() calls lru_add_drain_all(), which needs a kworker on every CPU, while it holds
 * the target's mmap lock. A real-time thread that does not sleep keeps that kworker from running.
 */

/*
 * Fails if a real-time thread of any process is keeping a CPU. If the user allows stalls, it fails
 * only where they would have no end.
 */
int realtime_check_cpus(bool allows_stalls);

#endif
