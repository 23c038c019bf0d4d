// SPDX-License-Identifier: GPL-2.0-only
/* Stacks as JSON and as text. */
#include "views/stacks/stacks.h"

#include <string.h>

#include "output/format.h"
#include "output/table.h"
#include "util/names.h"

#define STACKS_IN_ANSWER 2
#define NOTABLE_SHARE 0.05
/* What a line of an answer, or a row, leaves for a stack. */
#define STACK_WIDTH 62

static void add_names(json_object *list, const struct stacks *stacks, u32 stack)
{
	__autofree char *name = NULL;

	if (!stack_has_frames(stack))
		return;
	add_names(list, stacks, stacks->frames.at[stack].caller);
	name = name_as_utf8(code_place_name(stack_place(stacks, stack)));
	json_object_array_add(list, json_object_new_string(name));
}

void stack_put(json_object *row, const struct stacks *stacks, u32 stack)
{
	json_object *list = json_new_array();

	add_names(list, stacks, stack);
	json_put(row, "stack", list);
	json_put_bool(row, "stack_is_cut", stack_is_cut(stacks, stack));
}

char *stack_text(const struct stacks *stacks, u32 stack, size_t width)
{
	char *text = NULL;

	for_each_frame(frame, stacks, stack) {
		const char *name = code_place_name(stack_place(stacks, frame));
		__autofree char *inner = text;

		if (inner && strlen(name) + strlen("... >  > ") + strlen(inner) > width)
			return string_format("... > %s", inner);
		text = string_format("%s%s%s", name, inner ? " > " : "", inner ?: "");
		if (!strcmp(name, "main"))
			break;
	}
	return text;
}

/* The frames of libc and the like tell little, and would leave no room for the program's. */
void stack_list_add_to_answer(struct stack_list list, struct answer *answer)
{
	stack_list_merge(&list, DETAIL_NONE);
	vector_for_each(item, &list) {
		u32 own = stack_without_allocator(&list.profile->stacks, item->stack);

		item->path = stack_has_frames(own) ? list.path_of_stack[own] : item->path;
	}
	stack_list_merge(&list, DETAIL_NONE);
	for (size_t i = 0; i < MIN(list.count, STACKS_IN_ANSWER); i++) {
		double share = (double)list.at[i].weight / list.total;
		__autofree char *text = stack_text(&list.paths, list.at[i].path, STACK_WIDTH);

		if (!i || share >= NOTABLE_SHARE)
			answer_add(answer, i ? "" : "Stacks", "%s: %s", human_percent(share).text,
				   text);
	}
	stack_list_free(&list);
}

static json_object *stack_row(const struct stack_list *list, const struct weighed_stack *item)
{
	json_object *row = json_new_object();

	stack_put(row, &list->profile->stacks, item->stack);
	json_put_bool(row, "is_of_allocation", list->is_of_allocations);
	json_put_number(row, "share", (double)item->weight / list->total);
	json_put_count(row, item->stall_kind ? "nanoseconds" : "events", item->weight);
	json_put_text(row, "program", item->program);
	json_put_text(row, "label", item->label);
	json_put_text(row, "page_size", item->page_size);
	if (item->stall_kind)
		json_put_text(row, "kind", item->stall_kind);
	if (!output.json) {
		__autofree char *text = stack_text(&list->paths, item->path, TEXT_WIDTH - 8);

		json_put_text(row, "text", text);
	}
	return row;
}

void stack_list_show(struct stack_list list, size_t limit)
{
	const struct column columns[] = {
		{ .name = "SHARE", .key = "share", .type = COLUMN_SHARE },
		{ .name = list.is_of_allocations ? "MADE BY" : "STACK", .key = "text" },
		{},
	};
	struct table *table;

	stack_list_merge(&list, output.json ? DETAIL_MEMORY : DETAIL_NONE);
	if (list.count)
		output_blank_line();
	table = table_begin("stacks", columns);
	table_limit(table, limit);
	vector_for_each(item, &list)
		table_add(table, stack_row(&list, item));
	table_end(table);
	stack_list_free(&list);
}
