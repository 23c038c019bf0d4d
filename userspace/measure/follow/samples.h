/* SPDX-License-Identifier: GPL-2.0-only */
/* Attributes the samples that BPF has gathered to VMAs, functions and threads. */
#ifndef MEASURE_FOLLOW_SAMPLES_H
#define MEASURE_FOLLOW_SAMPLES_H

#include "measure/follow/sample_store.h"
#include "measure/follow/tracker.h"
#include "measure/pmu/counters.h"

/* Finds the VMAs that a stored site's address and instruction were in. */

#define UNNAMED_FILE "[file]"

/* Its name is a new string. */
struct vma vma_as_seen(const struct programs *programs, const struct seen_vma *vma,
		       const struct file_id *file);
/* Sorts the sites into the order in which to look them up, and finds the VMAs of their code. */
void site_vmas_prepare(struct tracker *tracker, const struct programs *programs,
		       struct stored_sites *sites);
/* Both may return NULL. The result is valid until the next call. */
struct tracked_vma *site_vma(struct tracker *tracker, const struct programs *programs,
			     const struct stored_site *site);
struct tracked_vma *site_code_vma(struct tracker *tracker, const struct stored_site *site);

/* A VMA grows at its ends, so the middle of a range is likeliest to have been walked. */
static inline u64 site_address(const struct stored_site *site)
{
	return (site->key.start + site->key.end) / 2 & -PAGE_BYTES;
}

/*
 * Once many processes of one program have ended, the samples of each further one are added to a
 * common set of VMAs, and its own are forgotten. The output sums such processes anyway.
 */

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

/*
 * Adds the stored samples to the profile's VMAs, and to its functions. With recent, it adds only
 * those since the last such call, and no functions. The counters must have been read first.
 */
void samples_attribute(struct sample_store *store, const struct programs *programs,
		       const struct sample_scales *scales, struct tracker *tracker, bool recent,
		       struct profile *profile);
/* Follows that, and gives the VMAs of data and bss their variables. */
void variables_describe(struct tracker *tracker, struct profile *profile);

#endif
