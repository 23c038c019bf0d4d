/* SPDX-License-Identifier: GPL-2.0-only */
/* Asks vma_query.bpf.c about the VMAs and threads of one process. */
#ifndef PAGETABLE_VMA_QUERY_H
#define PAGETABLE_VMA_QUERY_H

#include "bpf/vma_query.h"
#include "proc/process.h"

/* Fails unless the answers are read under the mmap lock, as they must be before a change. */
int vma_query_require_lock(void);
/* Sets realtime_threads, and policy from the policies of all threads. */
int vma_query_threads(const struct process *process, struct vma_query *query);
/* Describes the VMA that holds address. Fails with errno ENOENT if there is none. */
int vma_query_at(const struct process *process, u64 address, struct vma_query *query);

#endif
