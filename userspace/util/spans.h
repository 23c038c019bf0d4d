/* SPDX-License-Identifier: GPL-2.0-only */
/* A set of addresses or offsets. */
#ifndef UTIL_SPANS_H
#define UTIL_SPANS_H

#include "util/parse.h"

struct spans {
	struct span *at;
	size_t count;
	size_t room;
};

/* Sorts them, and joins those that overlap or touch. */
void spans_sort(struct spans *spans);
/* For sorted spans. */
bool spans_overlap(const struct spans *spans, struct span span);

#endif
