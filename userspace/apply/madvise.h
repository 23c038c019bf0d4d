/* SPDX-License-Identifier: GPL-2.0-only */
/* Asking the kernel to change the page size of a running process's memory. */
#ifndef APPLY_MADVISE_H
#define APPLY_MADVISE_H

#include <sys/mman.h>

#include "proc/process.h"
#include "util/base.h"

/* A busy page makes either call fail, which seldom lasts. */
#define MADVISE_ATTEMPTS 4

/* Checks that the kernel allows MADV_COLLAPSE on the process, and returns a pidfd. */
int madvise_open(const struct process *process);
/* These two take an aligned 2M. On failure, errno has the kernel's reason. */
int madvise_collapse(int pidfd, u64 start);
/* The kernel reports success even if it could not split the page, so look again afterwards. */
int madvise_split(int pidfd, u64 start);

/*
 * MADV_COLLAPSE calls lru_add_drain_all(), which needs a kworker on every CPU, while it holds the
 * target's mmap lock. A real-time thread that does not sleep keeps that kworker from running.
 */

/*
 * Fails if a real-time thread of any process is keeping a CPU. If the user allows stalls, it fails
 * only where they would have no end.
 */
int realtime_check_cpus(bool allows_stalls);

#endif
