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
/* Returns a new string, or NULL if --apply would not take all the processes by words alone. */
char *apply_target_words(const struct advice *advice, const struct selector *selector);
/* Returns the command that collapses what the advice offers --apply for, or splits it again. */
char *apply_line_of(const struct advice *advice, const struct selector *selector, bool undoes);
/* The same with no ranges: it measures again, as the profile was measured. It may be NULL. */
char *apply_again_line(const struct advice *advice, const struct profile *profile);
/* The command that frees the zeros of these kinds of waste, or the largest part. It may be NULL. */
char *apply_split_zeros_line(const struct advice *advice, u32 kinds, u64 *freed_bytes);

#endif
