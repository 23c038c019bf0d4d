// SPDX-License-Identifier: GPL-2.0-only
#include "util/signals.h"

#include <math.h>
#include <poll.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "util/base.h"

/* timeout(1) sends its signal twice, and sudo may. */
#define ECHO_SECONDS 0.5
#define GRACE_SECONDS 2

static sigset_t stopping, held, before;
static sighandler_t inherited_sigpipe;
static int held_fd = -1;
static bool is_holding;
static double stopped_at = -INFINITY;
/* For signals_defer(). */
static struct sigaction actions[NSIG];
static bool is_deferring;
static siginfo_t deferred;
static pid_t command;

void signals_init(void)
{
	inherited_sigpipe = signal(SIGPIPE, SIG_DFL);
}

static void give_up(int alarm_signal)
{
	signals_forward(command, &deferred);
	signal(deferred.si_signo, SIG_DFL);
	raise(deferred.si_signo);
}

static void defer(int number, siginfo_t *info, void *context)
{
	if (deferred.si_signo || clock_now() < stopped_at + ECHO_SECONDS)
		return;
	deferred = *info;
	alarm(GRACE_SECONDS);
}

static void set_handlers(bool defers)
{
	struct sigaction action = { .sa_sigaction = defer, .sa_flags = SA_SIGINFO | SA_RESTART };

	for (int number = 1; number < NSIG && defers != is_deferring; number++) {
		if (sigismember(&stopping, number) == 1)
			sigaction(number, defers ? &action : &actions[number],
				  defers ? &actions[number] : NULL);
	}
	if (is_deferring)
		alarm(0);
	is_deferring = defers;
}

void signals_hold(void)
{
	struct sigaction hangup;

	if (!is_holding) {
		sigemptyset(&stopping);
		sigaddset(&stopping, SIGINT);
		sigaddset(&stopping, SIGTERM);
		/* A blocked signal is queued even if it is ignored, which would defeat nohup. */
		if (!sigaction(SIGHUP, NULL, &hangup) && hangup.sa_handler != SIG_IGN)
			sigaddset(&stopping, SIGHUP);
		held = stopping;
		sigaddset(&held, SIGCHLD);
		held_fd = signalfd(held_fd, &held, SFD_CLOEXEC);
	}
	sigprocmask(SIG_BLOCK, &held, is_holding ? NULL : &before);
	is_holding = true;
	set_handlers(false);
}

void signals_defer(pid_t child)
{
	sigset_t unblocked = stopping;

	/* Whoever had blocked one, as a full-screen view does, takes it in its own way. */
	for (int number = 1; number < NSIG; number++) {
		if (sigismember(&before, number) == 1)
			sigdelset(&unblocked, number);
	}
	command = child;
	signal(SIGALRM, give_up);
	set_handlers(true);
	if (deferred.si_signo)
		alarm(GRACE_SECONDS);
	sigprocmask(SIG_UNBLOCK, &unblocked, NULL);
}

void signals_release(void)
{
	set_handlers(false);
	if (is_holding)
		sigprocmask(SIG_SETMASK, &before, NULL);
	is_holding = false;
}

void signals_restore(void)
{
	signal(SIGPIPE, inherited_sigpipe);
	signals_release();
}

void signals_forward(pid_t child, const siginfo_t *info)
{
	if (child && info->si_code != SI_KERNEL)
		kill(child, info->si_signo);
}

int signals_wait(double deadline, int fd, siginfo_t *info)
{
	double left = fmin(fmax(deadline - clock_now(), 0), 3600);
	struct timespec timeout = { .tv_sec = left, .tv_nsec = fmod(left, 1) * 1e9 };
	struct pollfd fds[] = { { .fd = held_fd, .events = POLLIN },
				{ .fd = fd, .events = POLLIN } };
	siginfo_t got = deferred;

	deferred.si_signo = 0;
	if (!got.si_signo && fd >= 0 && held_fd >= 0) {
		ppoll(fds, ARRAY_SIZE(fds), &timeout, NULL);
		timeout = (struct timespec){};
	}
	if (!got.si_signo && sigtimedwait(&held, &got, &timeout) < 0)
		return 0;
	if (got.si_signo != SIGCHLD)
		stopped_at = clock_now();
	if (info)
		*info = got;
	return got.si_signo;
}

bool signals_sleep_until(double deadline)
{
	int number;

	do
		number = signals_wait(deadline, -1, NULL);
	while (number ? number == SIGCHLD : clock_now() < deadline);
	return number;
}
