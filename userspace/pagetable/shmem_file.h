/* SPDX-License-Identifier: GPL-2.0-only */
/* Asks the kernel which pages of the shmem file behind a live VMA are in swap. */
#ifndef PAGETABLE_SHMEM_FILE_H
#define PAGETABLE_SHMEM_FILE_H

#include "proc/vmas.h"

#define SWAP_UNKNOWN UINT64_MAX

struct shmem_file {
	int fd; /* negative if it could not be opened, and then every count is unknown */
	/* The rest is for kernels without cachestat(). */
	u64 size;
	u64 swapped; /* in the whole file, or SWAP_UNKNOWN */
	bool was_scanned;
	bool is_located; /* runs has all that is swapped */
	struct spans runs; /* offsets */
};

/* Returns whether the VMA may be of shmem. Only then does the file need closing. */
bool shmem_file_open(struct shmem_file *file, const struct process *process, const struct vma *vma);
/* Returns the bytes in swap between these offsets, or SWAP_UNKNOWN. */
u64 shmem_file_swapped(struct shmem_file *file, struct span offsets);
void shmem_file_close(struct shmem_file *file);

#endif
