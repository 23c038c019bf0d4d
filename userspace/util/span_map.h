/* SPDX-License-Identifier: GPL-2.0-only */
/* A value for each address, kept by ranges. A later range replaces what it covers. */
#ifndef UTIL_SPAN_MAP_H
#define UTIL_SPAN_MAP_H

#include "util/spans.h"

/* With so many ranges, a map forgets the smaller half of them. */
#define SPAN_MAP_ROOM 65536

struct valued_span {
	u64 start;
	u64 end;
	u64 value;
};

DEFINE_VECTOR(valued_spans, struct valued_span);

/* All zero is empty. */
struct span_map {
	void *tree;
	size_t count;
};

/* A value of 0 erases. Neighbours of one value become one range. */
void span_map_set(struct span_map *map, struct span span, u64 value);
/* Returns 0 where there is no value. */
u64 span_map_get(const struct span_map *map, u64 address);
/* Returns the ranges in address order. */
struct valued_spans span_map_list(const struct span_map *map);
struct span_map span_map_copy(const struct span_map *map);
void span_map_free(struct span_map *map);

#endif
