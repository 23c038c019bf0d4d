/* SPDX-License-Identifier: GPL-2.0-only */
/* Reaches files and address spaces with no lock. */
#ifndef BPF_SPACE_BPF_H
#define BPF_SPACE_BPF_H

#include "kernel_types.h"

/* Reads a kernel word. A fault gives 0, which is an empty entry. */
static __always_inline __u64 peek(__u64 address)
{
	__u64 value;

	bpf_probe_read_kernel(&value, sizeof(value), (void *)address);
	return value;
}

static __always_inline struct file *file_of(struct task_struct *task, __u64 fd)
{
	struct file **files = BPF_CORE_READ(task, files, fdt, fd);

	return (void *)peek((__u64)(files + fd));
}

/* proc_mem_open() keeps the mm in private_data, so this works for a zombie too. */
static inline struct mm_struct *space_of(__u64 pagemap_fd)
{
	struct file *file = file_of((void *)bpf_get_current_task(), pagemap_fd);

	return BPF_CORE_READ(file, private_data);
}

#endif
