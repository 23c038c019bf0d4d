/* SPDX-License-Identifier: GPL-2.0-only */
/* Times several ways of doing one thing, by turns, so that noise falls on all alike. */
#ifndef LIB_RACE_H
#define LIB_RACE_H

#include "lib/require.h"

struct contender {
	const char *name; /* run() sets it to NULL if the kernel lacks this way */
	void (*run)(struct contender *self);
	pid_t pid;
	const char *words;
	double seconds; /* the median */
	u64 peak; /* of a command's memory */
};

/* A command of pagewalk with its options. The PID follows them. */
struct contender contender_of_command(const char *words, pid_t pid);
/* After one round to warm up, it runs 3 to 21 rounds, as many as fit in 20 seconds. */
void race(struct contender *contenders, size_t count);

#endif
