/* SPDX-License-Identifier: GPL-2.0-only */
/* Runs one command many times, each time with the same input, and with nothing attached. */
#ifndef TRY_RUNNER_H
#define TRY_RUNNER_H

#include "try/peak.h"

struct runner {
	char *const *command;
	int stdio[3]; /* the command's; stderr is a file that holds the last run's */
	off_t input_offset; /* where each run starts in stdin; -1 if it gets /dev/null instead */
	struct exec_report *report;
	bool was_interrupted;
};

struct run_result {
	int status; /* as a shell gives it */
	double seconds; /* from its exec to its exit */
	u64 faults; /* its own, and those of the descendants that it waited for */
};

int runner_open(struct runner *runner, char *const *command);
void runner_close(struct runner *runner);
/*
 * Signals must be held. With a peak to fill in, the command is watched, and its time is of no use.
 * Ctrl-C sets was_interrupted, and the command has ended when this returns.
 */
int runner_run(struct runner *runner, char *const *environment, struct peak *peak,
	       struct run_result *result);
/* Repeats the last lines that the last run wrote to stderr. */
void runner_show_errors(const struct runner *runner);

#endif
