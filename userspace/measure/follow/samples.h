/* SPDX-License-Identifier: GPL-2.0-only */
/* Attributes the samples that BPF has gathered to VMAs, functions and threads. */
#ifndef MEASURE_FOLLOW_SAMPLES_H
#define MEASURE_FOLLOW_SAMPLES_H

#include "measure/follow/sample_store.h"
#include "measure/follow/tracker.h"
#include "measure/pmu/counters.h"

/*
 * Adds the stored samples to the profile's VMAs, and to its functions. With recent, it adds only
 * those since the last such call, and no functions. The counters must have been read first.
 */
void samples_attribute(struct sample_store *store, const struct counters *counters,
		       struct tracker *tracker, bool recent, struct profile *profile);

#endif
