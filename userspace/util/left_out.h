/* SPDX-License-Identifier: GPL-2.0-only */
/* What a result lacks. Every command ends by saying so, on stderr and in its JSON. */
#ifndef UTIL_LEFT_OUT_H
#define UTIL_LEFT_OUT_H

#include <sys/types.h>

#include "util/codec.h"

struct omission {
	char *what; /* a plural, such as "processes" */
	char *reason;
	u64 count; /* 0 if it is not known */
	VECTOR(pid_t) pids;
};

extern struct omissions {
	VECTOR(struct omission);
} left_out;

/* count is the total so far, so a later call for the same things and reason replaces it. */
void left_out_set(const char *what, u64 count, const char *reason);
/* Counts each process once. If it has not exited, the last failure is the reason. */
void left_out_add_process(pid_t pid, bool has_exited);
/* Such as "3 processes left out: ...", as a new string. */
char *omission_text(const struct omission *omission);
/* Prints the notes, and forgets them. */
void left_out_print(void);
/* A code_fn with no data. Reading adds what is not yet known. */
void code_left_out(struct codec *codec, void *unused);

#endif
