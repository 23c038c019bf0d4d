// SPDX-License-Identifier: GPL-2.0-only
#include "proc/mapped_file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "util/files.h"

/* Linux 6.5 added it, so Debian 12's headers lack it. */
#define SYS_CACHESTAT 451

/* Returns path_fd if it is the VMA's file, and otherwise closes it. */
static int if_same(int path_fd, const struct vma *vma, bool checks_device)
{
	struct stat status;

	if (path_fd < 0 || (!fstat(path_fd, &status) && status.st_ino == vma->inode &&
			    (!checks_device || status.st_dev == vma->device)))
		return path_fd;
	close(path_fd);
	return FAILED;
}

int mapped_file_find(const struct process *process, const struct vma *vma)
{
	int root, path_fd = file_open(O_PATH, "%s", vma_link(process, vma).path);

	/* map_files needs CAP_SYS_ADMIN. On overlayfs and btrfs, /proc shows another device. */
	if (path_fd >= 0 || errno != EPERM)
		return path_fd;
	root = file_open(O_PATH | O_DIRECTORY, "/proc/%d/root", process->proc_id);
	path_fd = if_same(file_find_under(root, vma->name), vma, false);
	close_at(&root);
	errno = EPERM;
	return path_fd;
}

int mapped_file_find_by_name(const struct vma *vma, bool checks_device)
{
	return if_same(file_open(O_PATH, "%s", vma->name), vma, checks_device);
}

long mapped_file_stat(int path_fd, struct stat *status)
{
	struct statfs system;

	*status = (struct stat){};
	return path_fd < 0 || fstat(path_fd, status) || fstatfs(path_fd, &system) ? 0 :
										    system.f_type;
}

struct file_probe file_probe_open(int fd, struct span offsets)
{
	u64 size = offsets.end - offsets.start;
	char *base = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, offsets.start);

	return base == MAP_FAILED ? (struct file_probe){} : (struct file_probe){ base, size };
}

void file_probe_close(struct file_probe *probe)
{
	if (probe->base)
		munmap(probe->base, probe->size);
	*probe = (struct file_probe){};
}

int file_probe_mincore(const struct file_probe *probe, u64 offset, size_t pages, u8 *states)
{
	int cached = 0;

	if (!probe->base || mincore(probe->base + offset, pages * PAGE_BYTES, states))
		return FAILED;
	for (size_t i = 0; i < pages; i++)
		cached += states[i] & 1;
	return cached;
}

int mapped_file_cachestat(int fd, struct span offsets, struct cachestat_pages *pages)
{
	u64 range[] = { offsets.start, offsets.end - offsets.start };

	return syscall(SYS_CACHESTAT, fd, range, pages, 0) ? fail("cachestat() failed: %m") : 0;
}
