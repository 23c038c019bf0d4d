/* SPDX-License-Identifier: GPL-2.0-only */
/* The value of --range, which keeps --apply to the memory that was advised. */
#ifndef ADVICE_APPLY_RANGES_H
#define ADVICE_APPLY_RANGES_H

#include "advice/advice.h"
#include "proc/selector.h"

struct apply_range {
	struct span span;
	pid_t pid; /* 0 for every process of the target */
};

/* None means everything. */
DEFINE_VECTOR(apply_ranges, struct apply_range);

/* For a struct flag: adds a list of [PID:]START-END. */
int apply_ranges_parse(const char *text, void *ranges);
bool apply_ranges_hold(const struct apply_ranges *ranges, const struct finding *part);
/* Whether there are some, and each names its process. */
bool apply_ranges_have_pids(const struct apply_ranges *ranges);
/* Returns the command that collapses what the advice offers --apply for, as a new string. */
char *apply_line_of(const struct advice *advice, const struct selector *selector);

#endif
