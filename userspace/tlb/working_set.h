/* SPDX-License-Identifier: GPL-2.0-only */
/* Measures the bytes that a process accesses, by clearing Accessed bits and flushing the TLB. */
#ifndef TLB_WORKING_SET_H
#define TLB_WORKING_SET_H

#include "capture/capture.h"
#include "measure/accessed/clearing.h"
#include "pagetable/usage.h"

#define MAX_WINDOWS 8

/* usage.accessed_bytes is the working set. A frame counts once, however often it is mapped. */
struct working_usage {
	struct usage usage;
	u64 untracked_bytes; /* whose Accessed bit was set, and could not be cleared; and guest RAM */
	u64 mapped_ahead_bytes; /* that may have been accessed too */
	u64 accessed_leaves;
};

void working_usage_add(struct working_usage *sum, const struct working_usage *more);

struct working_process {
	struct working_usage *vmas; /* one for each VMA of its source */
	struct working_usage own; /* with what it shares */
};

/* The processes at the end of one window. */
struct working_counts {
	struct sources sources;
	VECTOR(struct working_process) processes; /* one for each */
	struct working_usage total;
};

struct working_set {
	struct working_counts last;
	struct clearing *clearing;
	double clearing_seconds; /* accesses in this time count too */
	struct window {
		double seconds;
		u64 accessed_bytes;
	} windows[MAX_WINDOWS];
	size_t window_count;
};

/*
 * Measures for that many seconds. Ctrl-C, or an exit after the first window, ends it early with
 * success.
 */
int working_set_measure(struct capture *capture, double seconds, bool allows_clear_refs,
			struct working_set *set);
void working_set_free(struct working_set *set);

#endif
