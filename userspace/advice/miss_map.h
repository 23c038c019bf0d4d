/* SPDX-License-Identifier: GPL-2.0-only */
/* A profile's misses by address, for a layout that was read after it. */
#ifndef ADVICE_MISS_MAP_H
#define ADVICE_MISS_MAP_H

#include "pagetable/source.h"
#include "profile/estimate.h"
#include "util/spans.h"

/* The misses of one sampled range, at its middle, so that no two parts both count them. */
struct placed_misses {
	u64 start;
	u64 end;
	struct estimate misses;
};

/* A VMA of the profile, with one part of it that is not cold, or else with an empty span. */
struct mapped_span {
	const struct vma_profile *vma_profile;
	struct span hot;
};

struct miss_map {
	const struct profile *profile;
	enum method method;
	bool locates_code;
	bool locates_data;
	/* Whether a range with no sample can only have had few misses. */
	bool shows_cold_code;
	bool shows_cold_data;
	bool is_idle; /* so few misses were seen that none can matter */
	bool finds_no_cold; /* for the caller to set */
	struct estimate total;
	VECTOR(struct mapped_span) spans; /* by PID */
	/* Of the selected process, in address order. */
	VECTOR(struct placed_misses) ranges;
	struct spans hot;
	struct spans untracked;
};

/* Ranks the regions of all processes together. */
struct miss_map miss_map_of(const struct profile *profile);
/* Chooses the process that the calls below are about, and returns its misses. */
struct estimate miss_map_select(struct miss_map *miss_map, const struct source *source,
				bool has_ended);
void miss_map_free(struct miss_map *miss_map);
/*
 * Returns the span's share of all misses, from 0 to 1, and adds its misses to *misses. Returns
 * NAN if the method cannot locate misses in this kind of VMA.
 */
double miss_map_share(const struct miss_map *miss_map, const struct vma *vma, struct span span,
		      struct estimate *misses);
/* Whether the span was measured, and lies in a region with almost no misses. */
bool miss_map_is_cold(const struct miss_map *miss_map, const struct vma *vma, struct span span);

#endif
