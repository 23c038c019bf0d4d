/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Runs a command as it would run alone. It is traced only until its exec, to hold it before its
 * first instruction. A tracer with CAP_SYS_PTRACE leaves setuid in force: see ptracer_capable().
 */
#ifndef MEASURE_FOLLOW_LAUNCH_H
#define MEASURE_FOLLOW_LAUNCH_H

#include "util/base.h"

struct launch {
	pid_t pid; /* 0 if no command was started */
	bool has_ended;
	int status; /* as a shell gives it */
	u64 most_bytes; /* its ru_maxrss, once it has been reaped */
};

/* From now on, commands run as this user, given by name or ID, with its groups, HOME and USER. */
int launch_set_user(const char *name);
/*
 * In a child: restores what the tool inherited, and changes to that user. stdio, unless NULL, become
 * descriptors 0 to 2. After a failure, which sets errno, the command must not run.
 */
int launch_prepare_exec(const int *stdio);
/* Starts the command, and holds it. If it cannot be run, this fails with status 126 or 127. */
int launch_start(struct launch *launch, char *const *argv, const int *stdio);
/* Lets the command start to run. */
void launch_release(struct launch *launch);
/* Whether the command is a zombie, or has been reaped. */
bool launch_has_exited(const struct launch *launch);
/* Takes the command's status, if it has exited. */
void launch_reap(struct launch *launch);
/* Once it has been reaped: whether it had far more memory than any walk saw. */
bool launch_was_missed(const struct launch *launch, u64 seen_bytes);
/* Kills a command that has not been released. */
void launch_abort(struct launch *launch);

#endif
