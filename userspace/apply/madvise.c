// SPDX-License-Identifier: GPL-2.0-only
#include "apply/madvise.h"

#include <errno.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "proc/thp_policy.h"

/* Returns what process_madvise() does: negative, with errno set, if it is refused. */
static long request(int pidfd, int advice, u64 start, u64 size)
{
	struct iovec range = { .iov_base = (void *)start, .iov_len = size };

	return syscall(SYS_process_madvise, pidfd, &range, 1, advice, 0);
}

static int fail_open(const struct process *process, int error)
{
	if (error == EPERM || error == EACCES)
		return fail(
			"permission denied: changing page sizes also needs CAP_SYS_NICE; run pagewalk as root");
	if (error == ESRCH)
		return fail(
			"cannot change the pages of process %d: it has exited, or its main thread has",
			process->pid);
	return fail(
		"this kernel refuses process_madvise(MADV_COLLAPSE) (%s): changing page sizes needs Linux 6.1 or later, with transparent huge pages",
		strerror(error));
}

int madvise_open(const struct process *process)
{
	int pidfd = syscall(SYS_pidfd_open, process->pid, 0);
	/* With an empty range, process_madvise() checks permissions and changes nothing. */
	int error = pidfd < 0 || request(pidfd, MADV_COLLAPSE, 0, 0) < 0 ? errno : 0;

	if (!error && process_has_exited(process))
		error = ESRCH;
	if (!error)
		return pidfd;
	if (pidfd >= 0)
		close(pidfd);
	return fail_open(process, error);
}

int madvise_collapse(int pidfd, u64 start)
{
	for (int attempt = 1; request(pidfd, MADV_COLLAPSE, start, HUGE_BYTES) < 0; attempt++) {
		/* EAGAIN is SCAN_PAGE_LOCK, SCAN_PAGE_LRU or the like. */
		if (errno != EAGAIN || attempt == MADVISE_ATTEMPTS)
			return fail("cannot collapse the 2M range at %llx: %m", start);
		usleep(100 * attempt);
	}
	return 0;
}

/*
 * madvise_cold_or_pageout_pte_range() splits a huge page of which it is given only a part. That
 * one page also goes to the inactive list, until its next use.
 */
int madvise_split(int pidfd, u64 start)
{
	if (request(pidfd, MADV_COLD, start, PAGE_BYTES) < 0)
		return fail("cannot split the huge page at %llx: %m", start);
	return 0;
}
