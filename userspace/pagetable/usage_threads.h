/* SPDX-License-Identifier: GPL-2.0-only */
/* Sums a large process on several CPUs. One CPU alone cannot use the memory's bandwidth. */
#ifndef PAGETABLE_USAGE_THREADS_H
#define PAGETABLE_USAGE_THREADS_H

#include "pagetable/usage.h"

/* Returns how many threads would pay for this source: 1 if it is small, or allows none. */
unsigned int usage_threads_for(const struct source *source);
/* As usage_read(). The callback is called by the caller's thread, at the end. */
int usage_read_in_threads(struct source *source, unsigned int threads, struct usage *total,
			  usage_fn each, void *data);

#endif
