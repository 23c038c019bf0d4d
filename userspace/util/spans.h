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

/* Widens it to whole pages. An end of 0 stands for the end of the address space. */
static inline struct span span_of_pages(struct span span)
{
	return (struct span){ span.start & -PAGE_BYTES,
			      ((span.end - 1) | (PAGE_BYTES - 1)) + 1 ?: UINT64_MAX };
}

/* Extends the last one if this starts within it or at its end, and otherwise appends. */
void spans_add(struct spans *spans, u64 start, u64 end);

/* Sorts them, and joins those that overlap or touch. */
void spans_sort(struct spans *spans);
/* For sorted spans. */
bool spans_overlap(const struct spans *spans, struct span span);

#endif
