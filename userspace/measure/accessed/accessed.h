/* SPDX-License-Identifier: GPL-2.0-only */
/* Accessed-bit sampling: each round clears a few bits, and times how soon they are set again. */
#ifndef MEASURE_ACCESSED_ACCESSED_H
#define MEASURE_ACCESSED_ACCESSED_H

#include "measure/accessed/clearing.h"
#include "measure/follow/tracker.h"

struct accessed_sampler;

/* The clearing must have passed the self-test, and must outlive the sampler. */
struct accessed_sampler *accessed_sampler_new(struct clearing *clearing);
void accessed_sampler_free(struct accessed_sampler *sampler);
/* Starts a round or polls its bits, and returns the time at which to call it again. */
double accessed_sampler_step(struct accessed_sampler *sampler, struct tracker *tracker);
/*
 * Adds the estimated walk rates to the profile: since the start or, with recent, since the last
 * call with recent.
 */
void accessed_sampler_read(struct accessed_sampler *sampler, struct tracker *tracker, bool recent,
			   struct profile *profile);
/* Where a PMU has counted the misses, the bits tell only where they were. */
void accessed_scale_to_counts(struct profile *profile);

#endif
