// SPDX-License-Identifier: GPL-2.0-only
#include "profile/stacks.h"

#include <string.h>

#include "symbols/symbols.h"

u32 frame_tree_add(struct frame_tree *tree, u32 caller, u32 place)
{
	struct stack_frame frame = { caller, place };

	while (tree->count < STACK_ROOTS)
		*vector_add(tree) = (struct stack_frame){ UINT32_MAX };
	return vector_add_unique(tree, &tree->unique, &frame, sizeof(frame));
}

void frame_tree_free(struct frame_tree *tree)
{
	free(tree->at);
	free(tree->unique.slots);
	*tree = (struct frame_tree){};
}

const char *function_of_symbol(const char *symbol)
{
	static const char *const clones[] = { " [clone ", ".constprop.", ".isra.",
					      ".part.",	  ".lto_priv.",	 ".llvm." };
	__autofree char *whole = symbol ? symbol_demangle(symbol) : NULL;
	__autofree char *name = whole ? symbol_short_name(whole) : NULL;

	for (size_t i = 0; name && i < ARRAY_SIZE(clones); i++) {
		char *suffix = strstr(name, clones[i]);

		if (suffix)
			*suffix = '\0';
	}
	return name ? string_intern(name) : NULL;
}

u32 stacks_add(struct stacks *stacks, u32 caller, struct code_place place)
{
	return frame_tree_add(&stacks->frames, caller,
			      vector_add_unique(&stacks->places, &stacks->unique_places, &place,
						sizeof(place)));
}

void stacks_free(struct stacks *stacks)
{
	frame_tree_free(&stacks->frames);
	free(stacks->places.at);
	free(stacks->unique_places.slots);
	*stacks = (struct stacks){};
}

bool stack_is_cut(const struct stacks *stacks, u32 stack)
{
	while (stack_has_frames(stack))
		stack = stacks->frames.at[stack].caller;
	return stack == STACK_CUT;
}

const char *code_place_name(const struct code_place *place)
{
	__autofree char *name = NULL;

	if (place->function || *place->object == '[')
		return place->function ?: place->object;
	name = string_format("[%s]", basename(place->object));
	return string_intern(name);
}

const char *code_place_words(const struct code_place *place)
{
	__autofree char *words = string_copy(code_place_name(place));

	if (place->file)
		string_append(&words, ", %s:%llu", basename(place->file), place->line);
	else if (place->line)
		string_append(&words, "+0x%llx", place->line);
	return string_intern(words);
}
