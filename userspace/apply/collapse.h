/* SPDX-License-Identifier: GPL-2.0-only */
/* Asking the kernel to put a running process's memory into huge pages. */
#ifndef APPLY_COLLAPSE_H
#define APPLY_COLLAPSE_H

#include <sys/mman.h>

#include "proc/process.h"

/* Debian 12's glibc does not define it. */
#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif

/* Checks that the kernel allows MADV_COLLAPSE on the process, and returns a pidfd. */
int collapse_open(const struct process *process);
/* Collapses the aligned 2M at start. On failure, errno has the kernel's reason. */
int collapse_pmd_range(int pidfd, u64 start);

#endif
