/* SPDX-License-Identifier: GPL-2.0-only */
/* Shows TLB flushes: their totals, and the system calls and threads that caused them. */
#ifndef VIEWS_TLB_FLUSHES_H
#define VIEWS_TLB_FLUSHES_H

#include "output/json.h"
#include "profile/profile.h"

/* Adds the field flushes. */
void tlb_put_flushes(json_object *fields, const struct profile *profile);
void tlb_print_flushes(const struct profile *profile);
/* The tables flushes_by_cause and flushes_by_thread. Text has them only if flushes are many. */
void tlb_show_flush_causes(const struct profile *profile, size_t limit);

#endif
