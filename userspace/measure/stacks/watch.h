/* SPDX-License-Identifier: GPL-2.0-only */
/* Takes the stacks that BPF samples, and gives them to a profile. */
#ifndef MEASURE_STACKS_WATCH_H
#define MEASURE_STACKS_WATCH_H

#include "measure/follow/follower.h"

struct stack_watch;

/* The follower must have its programs. stall_paces are those of stalls, or NULL. */
struct stack_watch *stack_watch_new(struct follower *follower, struct pace *stall_paces);
/* Takes what BPF has. Returns the time at which to call it again. */
double stack_watch_step(struct stack_watch *watch);
/* Call this once, when the profile has its samples and its stalls. */
void stack_watch_read(struct stack_watch *watch, struct profile *profile);
void stack_watch_free(struct stack_watch *watch);

#endif
