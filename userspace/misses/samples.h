/* SPDX-License-Identifier: GPL-2.0-only */
/* Moves the samples that BPF has gathered onto mappings and functions. */
#ifndef MISSES_SAMPLES_H
#define MISSES_SAMPLES_H

#include "misses/counters.h"
#include "misses/tracker.h"

/*
 * Adds spots to the profile's sites. If reported is given, only the samples
 * since the last such call; *reported starts NULL, and is for tdestroy(free).
 */
void samples_place(struct counters *counters, struct tracker *tracker, void **reported,
		   struct profile *profile);
void samples_name_functions(struct counters *counters, struct tracker *tracker,
			    struct profile *profile);

#endif
