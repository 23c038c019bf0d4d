// SPDX-License-Identifier: GPL-2.0-only
#include "apply/collapse.h"

#include <errno.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "proc/thp_policy.h"

#define ATTEMPTS 4

/* Returns what process_madvise() does: negative, with errno set, if it is refused. */
static long request_collapse(int pidfd, u64 start, u64 size)
{
	struct iovec range = { .iov_base = (void *)start, .iov_len = size };

	return syscall(SYS_process_madvise, pidfd, &range, 1, MADV_COLLAPSE, 0);
}

static int fail_open(const struct process *process, int error)
{
	if (error == EPERM || error == EACCES)
		return fail(
			"permission denied: --apply also needs CAP_SYS_NICE; run pagewalk as root");
	if (error == ESRCH)
		return fail(
			"cannot collapse pages of process %d: it has exited, or its main thread has",
			process->pid);
	return fail(
		"this kernel refuses process_madvise(MADV_COLLAPSE) (%s): --apply needs Linux 6.1 or later, with transparent huge pages",
		strerror(error));
}

int collapse_open(const struct process *process)
{
	int pidfd = syscall(SYS_pidfd_open, process->pid, 0);
	/* With an empty range, process_madvise() checks permissions and changes nothing. */
	int error = pidfd < 0 || request_collapse(pidfd, 0, 0) < 0 ? errno : 0;

	if (!error && process_has_exited(process))
		error = ESRCH;
	if (!error)
		return pidfd;
	if (pidfd >= 0)
		close(pidfd);
	return fail_open(process, error);
}

int collapse_pmd_range(int pidfd, u64 start)
{
	for (int attempt = 1; request_collapse(pidfd, start, HUGE_BYTES) < 0; attempt++) {
		/* EAGAIN is SCAN_PAGE_LOCK, SCAN_PAGE_LRU or the like, which seldom lasts. */
		if (errno != EAGAIN || attempt == ATTEMPTS)
			return fail("cannot collapse the 2M range at %llx: %m", start);
		usleep(100 * attempt);
	}
	return 0;
}
