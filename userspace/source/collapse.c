// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <limits.h>
#include <stdint.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "source/collapse.h"
#include "util/files.h"

#define ATTEMPTS 4

static int advise_range(int pidfd, u64 start, u64 size)
{
	struct iovec range = { (void *)start, size };

	return syscall(SYS_process_madvise, pidfd, &range, 1, MADV_COLLAPSE, 0) < 0 ? errno : 0;
}

static int explain(const struct process *process, int error)
{
	if (error == EPERM || error == EACCES)
		return fail(
			"permission denied: --apply takes CAP_SYS_NICE too; run pagewalk as root");
	if (error == ESRCH)
		return fail(
			"cannot collapse pages of process %d: it has exited, or its first thread has",
			process->pid);
	return fail(
		"this kernel refuses process_madvise(MADV_COLLAPSE) (%s): it takes Linux 6.1 or later, with transparent huge pages",
		strerror(error));
}

int collapse_open(const struct process *process)
{
	int pidfd = syscall(SYS_pidfd_open, process->pid, 0);
	/* An empty range goes through every check of the caller. */
	int error = pidfd < 0 ? errno : advise_range(pidfd, 0, 0);
	struct process current;

	if (!error &&
	    (process_open(process->pid, &current) || current.start_time != process->start_time))
		error = ESRCH;
	if (!error)
		return pidfd;
	if (pidfd >= 0)
		close(pidfd);
	return explain(process, error);
}

int collapse_stretch(int pidfd, u64 start)
{
	int error = advise_range(pidfd, start, HUGE_BYTES);

	/* A page was locked or off its list, which seldom lasts. */
	for (int attempt = 1; error == EAGAIN && attempt < ATTEMPTS; attempt++) {
		usleep(100 * attempt);
		error = advise_range(pidfd, start, HUGE_BYTES);
	}
	return error;
}

static u64 number_after(const char *text, const char *key)
{
	const char *found = strstr(text, key);

	return found ? strtoull(found + strlen(key), NULL, 10) : 0;
}

/* Idle page cache counts as free, since a charge would reclaim it. */
static u64 cgroup_headroom(const char *group)
{
	char text[PAGE_BYTES];
	u64 limit, used;

	read_text(text, sizeof(text), "/sys/fs/cgroup%s/memory.max", group);
	limit = strtoull(text, NULL, 10);
	if (!limit)
		return UINT64_MAX;
	read_text(text, sizeof(text), "/sys/fs/cgroup%s/memory.current", group);
	used = strtoull(text, NULL, 10);
	read_text(text, sizeof(text), "/sys/fs/cgroup%s/memory.stat", group);
	limit += number_after(text, "\ninactive_file ");
	return limit - MIN(used, limit);
}

u64 memory_headroom(const struct process *process)
{
	char text[2 * PATH_MAX], *group, *slash;
	u64 headroom;

	read_text(text, sizeof(text), "/proc/meminfo");
	headroom = number_after(text, "MemAvailable:") << 10;
	read_text(text, sizeof(text), "/proc/%d/cgroup", process->proc_id);
	group = strstr(text, "0::/");
	if (!group)
		return headroom;
	group += strlen("0::");
	group[strcspn(group, "\n")] = '\0';
	for (slash = group + strlen(group); slash; slash = strrchr(group, '/')) {
		u64 own;

		*slash = '\0';
		own = cgroup_headroom(group);
		headroom = MIN(headroom, own);
	}
	return headroom;
}
