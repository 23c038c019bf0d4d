// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/shmem_file.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <unistd.h>

#include "pagetable/vma_query.h"
#include "proc/mapped_file.h"
#include "util/files.h"

#define MINCORE_PAGES 4096

/* For shmem, filemap_cachestat() counts each swap entry of the file as evicted. */
static u64 ask_cachestat(int fd, struct span offsets)
{
	struct cachestat_pages pages;

	return mapped_file_cachestat(fd, offsets, &pages) ? SWAP_UNKNOWN :
							    pages.evicted * PAGE_BYTES;
}

static u64 ask_bpf(const struct process *process, const struct vma *vma)
{
	struct vma_query query;
	bool is_known = !vma_query_at(process, vma->start, &query) && query.is_shmem &&
			query.inode == vma->inode;

	return is_known ? query.shmem_swapped * PAGE_BYTES : SWAP_UNKNOWN;
}

bool shmem_file_open(struct shmem_file *file, const struct process *process, const struct vma *vma)
{
	__autoclose int path_fd = mapped_file_find(process, vma);
	struct stat status;

	*file = (struct shmem_file){ .fd = -1, .swapped = SWAP_UNKNOWN };
	if (mapped_file_stat(path_fd, &status) != TMPFS_MAGIC || !S_ISREG(status.st_mode))
		return path_fd < 0;
	file->fd = file_open(O_RDONLY | O_NOATIME | O_NONBLOCK, "/proc/self/fd/%d", path_fd);
	file->size = (status.st_size + PAGE_BYTES - 1) & -PAGE_BYTES;
	if (ask_cachestat(file->fd, (struct span){ 0, PAGE_BYTES }) == SWAP_UNKNOWN)
		file->swapped = ask_bpf(process, vma);
	return true;
}

/* Adds the pages of this data that are not in memory. */
static int add_absent(struct shmem_file *file, u64 start, u64 end)
{
	struct file_probe probe = file_probe_open(file->fd, (struct span){ start, end });
	u8 states[MINCORE_PAGES];
	int err = 0;

	for (u64 at = start; at < end && !err; at += PAGE_BYTES) {
		size_t index = (at - start) / PAGE_BYTES % MINCORE_PAGES;
		size_t pages = MIN((end - at + PAGE_BYTES - 1) / PAGE_BYTES, MINCORE_PAGES);

		if (!index && file_probe_mincore(&probe, at - start, pages, states) < 0)
			err = fail("cannot tell which pages of a file are in memory: %m");
		else if (!(states[index] & 1))
			spans_add(&file->runs, at, at + PAGE_BYTES);
	}
	file_probe_close(&probe);
	return err;
}

static u64 bytes_in_runs(const struct shmem_file *file, struct span offsets)
{
	u64 bytes = 0;

	for (size_t i = vector_seek(&file->runs, offsets.start);
	     i < file->runs.count && file->runs.at[i].start < offsets.end; i++)
		bytes += MIN(file->runs.at[i].end, offsets.end) -
			 MAX(file->runs.at[i].start, offsets.start);
	return bytes;
}

/*
 * mapping_seek_hole_data() takes a swap entry for data, so data that is not in memory is in swap.
 * mincore() takes a page in the swap cache for one in memory, so the sum has to be checked.
 */
static void scan(struct shmem_file *file)
{
	off_t start, end = 0;

	file->was_scanned = true;
	while ((start = lseek(file->fd, end, SEEK_DATA)) >= 0) {
		end = lseek(file->fd, start, SEEK_HOLE);
		if (end <= start || add_absent(file, start, end))
			return;
	}
	file->is_located = errno == ENXIO &&
			   bytes_in_runs(file, (struct span){ .end = UINT64_MAX }) == file->swapped;
}

u64 shmem_file_swapped(struct shmem_file *file, struct span offsets)
{
	if (file->swapped == SWAP_UNKNOWN)
		return ask_cachestat(file->fd, offsets);
	if (!file->swapped || (!offsets.start && offsets.end >= file->size))
		return MIN(file->swapped, offsets.end - offsets.start);
	if (file->swapped == file->size)
		return MIN(offsets.end, file->size) - MIN(offsets.start, file->size);
	if (!file->was_scanned)
		scan(file);
	return file->is_located ? bytes_in_runs(file, offsets) : SWAP_UNKNOWN;
}

void shmem_file_close(struct shmem_file *file)
{
	if (file->fd >= 0)
		close(file->fd);
	vector_free(&file->runs);
}
