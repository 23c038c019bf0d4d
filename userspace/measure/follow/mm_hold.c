// SPDX-License-Identifier: GPL-2.0-only
/*
 * pagemap_read() has a reference in mm_users, and no lock, while it copies to its caller. So a
 * helper task reads the process's pagemap into a page whose userfaultfd fault is never answered.
 */
#include "measure/follow/mm_hold.h"

#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* The page that is never filled in, and then the helper's stack. */
#define AREA_BYTES (16 * PAGE_BYTES)

/* It shares our memory, so it makes bare system calls. Any signal but SIGKILL would make it spin. */
static int run_holder(void *data)
{
	const struct mm_hold *hold = data;
	u64 all = ~0ULL;

	syscall(SYS_rt_sigprocmask, SIG_SETMASK, &all, NULL, sizeof(all));
	syscall(SYS_prctl, PR_SET_PDEATHSIG, SIGKILL);
	syscall(SYS_setsid);
	/* Its copies of our descriptors would keep the fault waiting if we died before the prctl. */
	syscall(SYS_close, hold->userfaultfd);
	return syscall(SYS_pread64, hold->pagemap, hold->area, sizeof(u64), 0);
}

static int register_page(struct mm_hold *hold)
{
	struct uffdio_api api = { .api = UFFD_API };
	struct uffdio_register page = {
		.range = { .start = (u64)hold->area, .len = PAGE_BYTES },
		.mode = UFFDIO_REGISTER_MODE_MISSING,
	};

	hold->userfaultfd = syscall(SYS_userfaultfd, O_CLOEXEC | O_NONBLOCK);
	if (hold->userfaultfd < 0 || ioctl(hold->userfaultfd, UFFDIO_API, &api) ||
	    ioctl(hold->userfaultfd, UFFDIO_REGISTER, &page))
		return fail("cannot use userfaultfd: %m");
	return 0;
}

/* Waits until the helper has faulted, or has returned because the mm had gone. */
static int start_holder(struct mm_hold *hold)
{
	struct pollfd fds[] = { { .fd = hold->userfaultfd, .events = POLLIN },
				{ .events = POLLIN } };
	pid_t holder = clone(run_holder, hold->area + AREA_BYTES, CLONE_VM | CLONE_PIDFD, hold,
			     &fds[1].fd);

	if (holder < 0)
		return fail("cannot start a helper task: %m");
	hold->holder = holder;
	poll(fds, ARRAY_SIZE(fds), -1);
	close(fds[1].fd);
	return fds[0].revents & POLLIN ? 0 : fail("the process has exited");
}

int mm_hold_take(struct mm_hold *hold, const struct process *process)
{
	mm_hold_release(hold);
	hold->area = mmap(NULL, AREA_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
			  0);
	hold->area = alloc_or_die(hold->area == MAP_FAILED ? NULL : hold->area);
	hold->pagemap = process_open_file(process, "pagemap");
	if (register_page(hold) || start_holder(hold)) {
		mm_hold_release(hold);
		return FAILED;
	}
	process_keep_files(process);
	return 0;
}

void mm_hold_release(struct mm_hold *hold)
{
	if (!hold->area)
		return;
	if (hold->holder) {
		kill(hold->holder, SIGKILL);
		waitpid(hold->holder, NULL, __WALL);
	}
	process_keep_files(NULL);
	close(hold->pagemap);
	close(hold->userfaultfd);
	munmap(hold->area, AREA_BYTES);
	*hold = (struct mm_hold){};
}
