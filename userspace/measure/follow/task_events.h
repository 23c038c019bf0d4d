/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Counts and samples with no privilege, in the place of BPF: by perf events on the target's threads,
 * which the threads and processes that they start inherit. Such events see user mode alone. Only
 * load misses are sampled, as that takes the one counter that the totals leave free.
 */
#ifndef MEASURE_FOLLOW_TASK_EVENTS_H
#define MEASURE_FOLLOW_TASK_EVENTS_H

#include "measure/follow/follower.h"
#include "measure/follow/sample_store.h"

struct task_events;

/* Starts on the follower's processes, after the self-test. Returns NULL if not even faults count. */
struct task_events *task_events_start(const struct pmu *pmu, struct follower *follower,
				      enum method method, struct sample_store *store);
/* Returns a descriptor that can be read when it is time for task_events_drain(). */
int task_events_fd(const struct task_events *events);
/* Moves the samples to the store. */
void task_events_drain(struct task_events *events);
void task_events_stop(struct task_events *events);
/* As counters_read() and samples_attribute() together. */
void task_events_read(struct task_events *events, bool recent, struct profile *profile);
void task_events_free(struct task_events *events);

#endif
