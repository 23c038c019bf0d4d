// SPDX-License-Identifier: GPL-2.0-only
/* The stacks of the flame graph, by address, so that it can follow the selection. */
#include "report/page_data.h"

#include "util/names.h"
#include "views/stacks/stacks.h"

static int by_place(const void *a, const void *b)
{
	const struct weighed_stack *x = a, *y = b;

	return COMPARE(x->pid, y->pid)		       ?:
		       COMPARE(x->address, y->address) ?:
							 COMPARE(x->path, y->path);
}

static void add_numbers(json_object *rows, const u64 *numbers, size_t count)
{
	json_object *row = json_new_array();

	for (size_t i = 0; i < count; i++)
		json_object_array_add(row, json_object_new_uint64(numbers[i]));
	json_object_array_add(rows, row);
}

static void put_paths(json_object *data, const struct stacks *paths)
{
	json_object *names = json_new_array(), *frames = json_new_array();

	vector_for_each(place, &paths->places) {
		__autofree char *name = name_as_utf8(place->function);

		json_object_array_add(names, json_object_new_string(name));
	}
	vector_for_each(frame, &paths->frames)
		add_numbers(frames, (u64[]){ frame->caller, frame->place },
			    stack_has_frames(frame - paths->frames.at) ? 2 : 0);
	json_put(data, "names", names);
	json_put(data, "frames", frames);
}

/* Frees the list. */
static json_object *graph_of(struct stack_list list, const struct drawn *drawn)
{
	json_object *data = json_new_object(), *rows = json_new_array();

	vector_for_each(item, &list) {
		if (!drawn_find(drawn, item->pid))
			*item = (struct weighed_stack){ .path = item->path,
							.weight = item->weight };
	}
	vector_merge(&list, by_place, weighed_stack_add);
	vector_for_each(item, &list)
		add_numbers(rows,
			    (u64[]){ item->pid, item->address / PAGE_BYTES, item->path,
				     item->weight },
			    4);
	json_put_text(data, "type", list.type);
	json_put_bool(data, "is_of_allocations", list.is_of_allocations);
	put_paths(data, &list.paths);
	json_put(data, "rows", rows);
	stack_list_free(&list);
	return data;
}

json_object *report_flames(const struct profile *profile, const struct drawn *drawn)
{
	static const unsigned int rankings[] = { RANK_MISSES, RANK_FAULTS };
	json_object *graphs = json_new_array();

	for (size_t i = 0; profile->stacks.is_known && i < ARRAY_SIZE(rankings); i++) {
		enum method method = profile_method(profile, rankings[i]);

		if (method != METHOD_NONE)
			json_object_array_add(graphs,
					      graph_of(stack_list_of_events(profile, rankings[i]),
						       drawn));
		if (method == METHOD_PEBS || method == METHOD_IBS)
			json_object_array_add(
				graphs,
				graph_of(stack_list_of_allocations(profile, rankings[i]), drawn));
	}
	return graphs;
}
