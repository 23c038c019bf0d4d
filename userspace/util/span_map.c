// SPDX-License-Identifier: GPL-2.0-only
#include "util/span_map.h"

#include <search.h>

/* Ranges that overlap are equal. */
static int by_place(const void *a, const void *b)
{
	const struct valued_span *x = a, *y = b;

	return (y->end <= x->start) - (x->end <= y->start);
}

static struct valued_span *find(const struct span_map *map, u64 start, u64 end)
{
	struct valued_span **found = tfind(&(struct valued_span){ start, end }, &map->tree,
					   by_place);

	return found && start < end ? *found : NULL;
}

static void add(struct span_map *map, u64 start, u64 end, u64 value)
{
	struct valued_span *added;

	if (start >= end || !value)
		return;
	added = zalloc(1, sizeof(*added));
	*added = (struct valued_span){ start, end, value };
	alloc_or_die(tsearch(added, &map->tree, by_place));
	map->count++;
}

static int largest_first(const void *a, const void *b)
{
	const struct valued_span *x = a, *y = b;

	return COMPARE(y->end - y->start, x->end - x->start);
}

static void forget_smaller_half(struct span_map *map)
{
	__autofree struct valued_spans all = span_map_list(map);

	span_map_free(map);
	vector_sort(&all, largest_first);
	all.count /= 2;
	vector_for_each(one, &all)
		add(map, one->start, one->end, one->value);
}

void span_map_set(struct span_map *map, struct span span, u64 value)
{
	struct valued_span *old;

	if (span.start >= span.end)
		return;
	old = find(map, span.start - 1, span.start);
	span.start = old && old->value == value ? old->start : span.start;
	old = find(map, span.end, span.end + 1);
	span.end = old && old->value == value ? old->end : span.end;
	while ((old = find(map, span.start, span.end))) {
		tdelete(old, &map->tree, by_place);
		map->count--;
		add(map, old->start, span.start, old->value);
		add(map, span.end, old->end, old->value);
		free(old);
	}
	add(map, span.start, span.end, value);
	if (map->count >= SPAN_MAP_ROOM)
		forget_smaller_half(map);
}

u64 span_map_get(const struct span_map *map, u64 address)
{
	const struct valued_span *found = find(map, address, address + 1);

	return found ? found->value : 0;
}

static void list_node(const void *node, VISIT visit, void *list)
{
	if (visit == postorder || visit == leaf)
		*vector_add((struct valued_spans *)list) = **(struct valued_span *const *)node;
}

struct valued_spans span_map_list(const struct span_map *map)
{
	struct valued_spans list = {};

	twalk_r(map->tree, list_node, &list);
	return list;
}

struct span_map span_map_copy(const struct span_map *map)
{
	__autofree struct valued_spans all = span_map_list(map);
	struct span_map copy = {};

	vector_for_each(one, &all)
		add(&copy, one->start, one->end, one->value);
	return copy;
}

void span_map_free(struct span_map *map)
{
	tdestroy(map->tree, free);
	*map = (struct span_map){};
}
