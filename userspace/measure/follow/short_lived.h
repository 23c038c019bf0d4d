/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Once many processes of one program have ended, the samples of each further one are added to a
 * common set of VMAs, and its own are forgotten. The output sums such processes anyway.
 */
#ifndef MEASURE_FOLLOW_SHORT_LIVED_H
#define MEASURE_FOLLOW_SHORT_LIVED_H

#include "measure/follow/sample_store.h"
#include "measure/follow/tracker.h"

/* All zero is empty. */
struct short_lived {
	void *by_name;
	VECTOR(struct program *) programs;
	size_t done; /* of tracker->ended */
};

/*
 * Takes the tracker's ended processes up to count. The store must have all their samples. Without
 * BPF, programs is NULL and the store is empty.
 */
void short_lived_take(struct short_lived *short_lived, struct tracker *tracker, size_t count,
		      struct sample_store *store, const struct programs *programs);
/* Before a profile is made: gives each program's VMAs the PID of one of its processes. */
void short_lived_set_pids(struct short_lived *short_lived, const struct tracker *tracker);
void short_lived_free(struct short_lived *short_lived);

#endif
