/* SPDX-License-Identifier: GPL-2.0-only */
/* Gathers the stalls of the tracked processes, in memory of a fixed size. */
#ifndef MEASURE_STALLS_WATCH_H
#define MEASURE_STALLS_WATCH_H

#include "measure/follow/tracker.h"
#include "measure/pmu/bpf_programs.h"

struct stall_watch;

/* Returns NULL on failure. Stalls of min_seconds or more are kept one by one. */
struct stall_watch *stall_watch_open(const struct programs *programs, const struct pw_facts *facts,
				     const struct selector *selector, double min_seconds);
void stall_watch_free(struct stall_watch *watch);
struct pace *stall_watch_paces(const struct stall_watch *watch);
void stall_watch_start(struct stall_watch *watch);
/* Takes what BPF has, if that is due. Returns the time at which to call it again. */
double stall_watch_step(struct stall_watch *watch);
/* A wait that is still going on counts as far as it has come. */
void stall_watch_stop(struct stall_watch *watch);
/* Gives the sums and the longest stall since the last call, with no label or function. */
void stall_watch_read_recent(struct stall_watch *watch, struct stalls *stalls);
/* Gives all, once it has stopped. */
void stall_watch_read(struct stall_watch *watch, struct tracker *tracker, struct stalls *stalls);

#endif
