/* SPDX-License-Identifier: GPL-2.0-only */
/* Ranges of addresses or offsets, and sets of them. */
#ifndef UTIL_SPANS_H
#define UTIL_SPANS_H

#include "util/base.h"

struct span {
	u64 start;
	u64 end; /* exclusive */
};

DEFINE_VECTOR(spans, struct span);

/* Extends the last one if this starts within it or at its end, and otherwise appends. */
void spans_add(struct spans *spans, u64 start, u64 end);

/* Sorts them, and joins those that overlap or touch. */
void spans_sort(struct spans *spans);
/* For sorted spans. */
bool spans_overlap(const struct spans *spans, struct span span);

#endif
