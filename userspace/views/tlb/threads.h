/* SPDX-License-Identifier: GPL-2.0-only */
/* The table of counts by thread. */
#ifndef VIEWS_TLB_THREADS_H
#define VIEWS_TLB_THREADS_H

#include "output/json.h"
#include "profile/profile.h"

/* Shows up to limit threads. Text has the table only if several threads' misses were counted. */
void tlb_show_threads(const struct profile *profile, size_t limit);
/* Adds the fields counts and estimates. */
void tlb_put_counts(json_object *row, const struct thread *thread);

#endif
