/* SPDX-License-Identifier: GPL-2.0-only */
/* Who made each address of a process. The kernel merges VMAs, so the calls' own ranges are kept. */
#ifndef MEASURE_STACKS_OWNERS_H
#define MEASURE_STACKS_OWNERS_H

#include "measure/stacks/unwinder.h"

/* For a process that was there at the start. */
void owners_begin(struct tracked_process *tracked);
/* Both take a raw stack, which is STACK_NONE for a call that was not sampled. */
void owners_add_call(struct tracked_process *tracked, const struct record_head *call, u32 stack);
void owners_add_touch(struct tracked_process *tracked, const struct record_head *touch, u32 stack);
/* Gives the profile's VMAs their allocations. */
void owners_describe(struct unwinder *unwinder, struct profile *profile);

#endif
