/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The samples that have been moved out of BPF's map, which a long run would fill. The store has a
 * fixed size, and gives up detail to stay within it. See docs/safety.md.
 */
#ifndef MEASURE_FOLLOW_SAMPLE_STORE_H
#define MEASURE_FOLLOW_SAMPLE_STORE_H

#include "measure/pmu/bpf_programs.h"

enum site_part {
	SITE_WHOLE,
	/* A site for which there is no room is split into these, which merge better. */
	SITE_CODE,
	SITE_PLACE,
	SITE_PARTS
};

#define SITES_OF_A_PART 131072
/* The batch of a site that stands for all batches. */
#define ALL_BATCHES BATCHES

struct tracked_vma;

struct stored_site {
	/* From pmu->count on, cpu stands for a core type. The range may be many PMD ranges. */
	struct site_key key;
	u64 part;
	/* For the sites of short-lived processes: the VMAs of the range, and of the instruction. */
	struct tracked_vma *vma;
	struct tracked_vma *code;
	struct site_counts counts;
	u64 recent_count; /* the reader resets these two */
	u64 recent_periods;
};

DEFINE_VECTOR(stored_sites, struct stored_site);

/* Empty if all but pmu is zero. */
struct sample_store {
	const struct pmu *pmu;
	struct stored_sites sites;
	u32 *slots; /* a hash table of 1 + the index of each site */
	size_t held[SITE_PARTS];
	u64 refused[SITE_PARTS][SAMPLED_EVENTS]; /* samples */
	size_t grain;
	u64 taken; /* sites_added, at the last move */
};

/* Whether BPF's map is full enough to be emptied. */
bool sample_store_is_due(const struct sample_store *store, const struct programs *programs);
/* Moves everything in BPF's map to the store. */
int sample_store_take(struct sample_store *store, const struct programs *programs);
void sample_store_add(struct sample_store *store, struct stored_site site);
/* Call this after sites have been changed, moved or removed. */
void sample_store_reindex(struct sample_store *store);
void sample_store_free(struct sample_store *store);

#endif
