/* SPDX-License-Identifier: GPL-2.0-only */
/* Waiting in a way that Ctrl-C can end, so that what was measured is still shown. */
#ifndef UTIL_SIGNALS_H
#define UTIL_SIGNALS_H

#include <signal.h>
#include <stdbool.h>

#include "util/base.h"

/* Lets a closed pipe end the program silently, even if the parent ignored SIGPIPE. */
void signals_init(void);
/* Blocks SIGINT, SIGTERM, SIGHUP and SIGCHLD. */
void signals_hold(void);
/*
 * Follows signals_hold(), for work that does not wait. One of the first three is then kept for the
 * next wait, which needs signals_hold() again. If that is two seconds away, the signal ends the
 * program, and is forwarded to the child, which may be 0.
 */
void signals_defer(pid_t child);
void signals_release(void);
/* A signal that did not come from the terminal has not reached the child, which may be 0. */
void signals_forward(pid_t child, const siginfo_t *info);
/* For a child that is about to exec: undoes signals_init() and signals_hold(). */
void signals_restore(void);
/*
 * Returns a blocked signal's number, or 0 at the deadline, which is a clock_now() time, or once fd
 * can be read. fd may be negative.
 */
int signals_wait(double deadline, int fd, siginfo_t *info);

/* Sleeps, ignoring SIGCHLD. Returns whether the user asked to stop before the deadline. */
bool signals_sleep_until(double deadline);

#endif
