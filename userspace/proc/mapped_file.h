/* SPDX-License-Identifier: GPL-2.0-only */
/* Reaching the file behind a VMA, and asking which of its pages are in memory. */
#ifndef PROC_MAPPED_FILE_H
#define PROC_MAPPED_FILE_H

#include <sys/stat.h>

#include "proc/vmas.h"

/* Both return an O_PATH descriptor, since opening a device can have effects. They only set errno. */
int mapped_file_find(const struct process *process, const struct vma *vma);
/*
 * For a process that has ended, and so has no map_files. The name must still lead to the same
 * inode. On overlayfs and btrfs, stat() gives another device than maps does.
 */
int mapped_file_find_by_name(const struct vma *vma, bool checks_device);
/* Returns the type of its file system, such as TMPFS_MAGIC, or 0 on failure. */
long mapped_file_stat(int path_fd, struct stat *status);

/* A mapping of our own of part of a file, which is never touched. All zero is closed. */
struct file_probe {
	char *base;
	u64 size;
};

/* The probe is closed if the file cannot be mapped. */
struct file_probe file_probe_open(int fd, struct span offsets);
void file_probe_close(struct file_probe *probe);
/*
 * Of so many pages, from this offset in the probe on, sets bit 0 of the state of each that is in
 * memory, and returns how many are. mincore() counts pages in the swap cache, and misses those
 * that fallocate() made and nothing wrote.
 */
int file_probe_mincore(const struct file_probe *probe, u64 offset, size_t pages, u8 *states);

/* The kernel's struct cachestat. */
struct cachestat_pages {
	u64 cached, dirty, writeback, evicted, recently_evicted;
};

/* Fails before Linux 6.5. */
int mapped_file_cachestat(int fd, struct span offsets, struct cachestat_pages *pages);

#endif
