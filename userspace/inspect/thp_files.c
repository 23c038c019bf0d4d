// SPDX-License-Identifier: GPL-2.0-only
#include "inspect/thp_files.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/quota.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "proc/mounts.h"
#include "proc/page_file.h"
#include "util/files.h"

struct mount_search {
	dev_t device;
	struct thp_vma *thp;
};

static bool is_tmpfs(const struct mount *mount)
{
	return !strcmp(mount->type, "tmpfs") || !strcmp(mount->type, "devtmpfs");
}

static void match_mount(void *data, const struct mount *mount)
{
	const struct mount_search *search = data;
	const char *huge = strstr(mount->options, ",huge=");
	struct thp_vma *thp = search->thp;

	if (mount->device != search->device || !is_tmpfs(mount))
		return;
	/* A remount through a read-only mount would make the file system so. */
	if (thp->mount &&
	    (string_starts(thp->mount_flags, "rw") || !string_starts(mount->flags, "rw")))
		return;
	free(thp->mount);
	free(thp->mount_flags);
	thp->mount = string_copy(mount->point);
	thp->mount_flags = string_copy(mount->flags);
	thp->mount_mode = huge ? thp_mode_parse(huge + strlen(",huge=")) : THP_NEVER;
}

static bool has_other_mounts(const struct process *process)
{
	struct stat ours, theirs;
	char path[64];

	snprintf(path, sizeof(path), "/proc/%d/ns/mnt", process->proc_id);
	return !stat("/proc/self/ns/mnt", &ours) && !stat(path, &theirs) &&
	       ours.st_ino != theirs.st_ino;
}

static void find_mount(const struct process *process, dev_t device, struct thp_vma *thp)
{
	struct mount_search search = { .device = device, .thp = thp };
	struct process self;

	if (mounts_is_shm_mnt(device))
		return;
	/* A zombie has no mounts. It is a command that we started, and had ours. */
	if (mounts_for_each(process, match_mount, &search) && !process_open(getpid(), &self))
		mounts_for_each(&self, match_mount, &search);
	if (thp->mount && has_other_mounts(process))
		thp->flags |= THP_FOREIGN_MOUNT;
}

/*
 * No file says whether this kernel collapses this file's pages: it depends on
 * the configuration, the version and the file's writers. But madvise_collapse()
 * checks all that first, and then succeeds without doing anything on a range
 * shorter than 2M.
 */
static bool file_collapses(int fd, const struct vma *vma)
{
	int protection = PROT_READ | (vma->access & VMA_EXEC ? PROT_EXEC : 0);
	char *area = mmap(NULL, 2 * HUGE_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	char *aligned = area + (-(u64)area & (HUGE_BYTES - 1));
	int inherited = prctl(PR_GET_THP_DISABLE, 0, 0, 0, 0);
	bool collapses;

	if (area == MAP_FAILED)
		return false;
	if (inherited > 0)
		prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0);
	collapses = mmap(aligned, HUGE_BYTES, protection, MAP_PRIVATE | MAP_FIXED, fd, 0) ==
			    aligned &&
		    !madvise(aligned, PAGE_BYTES, MADV_COLLAPSE);
	if (inherited > 0)
		prctl(PR_SET_THP_DISABLE, 1, inherited & ~1, 0, 0);
	munmap(area, 2 * HUGE_BYTES);
	return collapses;
}

static bool has_quotas(int fd)
{
	u32 format;

	return !syscall(SYS_quotactl_fd, fd, QCMD(Q_GETFMT, USRQUOTA), 0, &format) ||
	       !syscall(SYS_quotactl_fd, fd, QCMD(Q_GETFMT, GRPQUOTA), 0, &format);
}

/* Takes ownership of fd, which may be negative. */
static void view_file(struct file_view *view, int fd, const struct vma *vma, struct thp_vma *thp)
{
	u64 size = vma->end - vma->start;

	if (fd < 0)
		return;
	if (thp->backing == BACKING_FILE && size >= HUGE_BYTES && file_collapses(fd, vma))
		thp->flags |= THP_FILE_COLLAPSES;
	*view = (struct file_view){
		.probe = file_probe_open(fd, (struct span){ vma->offset, vma->offset + size }),
		.start = vma->start,
		.fd = fd,
	};
	if (view->probe.base)
		view->has_quotas = thp->backing == BACKING_SHMEM && has_quotas(fd);
	else
		close(fd);
}

/* Tells shared memory by its device alone. */
static void judge_unopened(const struct process *process, const struct vma *vma,
			   struct thp_vma *thp)
{
	find_mount(process, vma->device, thp);
	if (thp->mount || mounts_is_shm_mnt(vma->device))
		thp->backing = BACKING_SHMEM;
}

void file_view_open(struct file_view *view, const struct process *process, const struct vma *vma,
		    struct thp_vma *thp)
{
	int path = mapped_file_find(process, vma);
	struct stat file;
	long type;

	if (path < 0 && process_has_exited(process))
		path = mapped_file_find_by_name(vma, false);
	if (path < 0) {
		judge_unopened(process, vma, thp);
		return;
	}
	type = mapped_file_stat(path, &file);
	if (!S_ISREG(file.st_mode)) {
		thp->backing = BACKING_SPECIAL;
	} else if (type == TMPFS_MAGIC) {
		thp->backing = BACKING_SHMEM;
		thp->file_bytes = file.st_blocks * 512;
		find_mount(process, vma->device, thp);
	}
	view_file(view, file_open_ordinary(path), vma, thp);
}

u16 file_view_cached(const struct file_view *view, u64 address, unsigned int pages)
{
	u8 states[PW_ENTRIES];
	int cached = file_probe_mincore(&view->probe, address - view->start, pages, states);

	return MAX(cached, 0);
}

bool file_view_locate(const struct file_view *view, u64 address, u64 *pages)
{
	char *start = view->probe.base + (address - view->start);
	__autoclose int pagemap = file_open(O_RDONLY, "/proc/self/pagemap");
	u8 states[PW_ENTRIES];
	bool is_found = file_probe_mincore(&view->probe, address - view->start, PW_ENTRIES,
					   states) >= 0;

	for (unsigned int i = 0; is_found && i < PW_ENTRIES; i++) {
		char *page = start + i * PAGE_BYTES;
		u64 entry = 0;

		if (pages[i] || !(states[i] & 1))
			continue;
		if (!madvise(page, PAGE_BYTES, MADV_POPULATE_READ) &&
		    pagemap_read(pagemap, (u64)page, &entry, 1) && entry & PAGEMAP_PRESENT)
			pages[i] = (entry & PAGEMAP_PFN) * PAGE_BYTES;
		is_found = pages[i];
	}
	madvise(start, HUGE_BYTES, MADV_DONTNEED);
	return is_found;
}

u64 file_view_free_space(const struct file_view *view)
{
	struct statfs system;

	if (!view->probe.base || fstatfs(view->fd, &system))
		return 0;
	return system.f_blocks ? system.f_bavail * system.f_bsize : UINT64_MAX;
}

void file_view_close(struct file_view *view)
{
	if (view->probe.base)
		close(view->fd);
	file_probe_close(&view->probe);
	*view = (struct file_view){};
}
