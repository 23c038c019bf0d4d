/* SPDX-License-Identifier: GPL-2.0-only */
/* Call stacks, as a tree in which each is stored once. A stack is the index of its last frame. */
#ifndef PROFILE_STACKS_H
#define PROFILE_STACKS_H

#include "util/unique.h"

/* The two roots, which have no place. A stack under the second lacks its outer frames. */
enum {
	STACK_NONE,
	STACK_CUT,
	STACK_ROOTS
};

/* A stack with this many frames, counting those that were inlined, is cut to half of them. */
#define DEEPEST_FRAME 512

struct stack_frame {
	u32 caller; /* always a lower index */
	u32 place;
};

struct frame_tree {
	VECTOR(struct stack_frame);
	struct unique unique;
};

/* Returns the stack of a call from caller, adding it if it is new. */
u32 frame_tree_add(struct frame_tree *tree, u32 caller, u32 place);
void frame_tree_free(struct frame_tree *tree);

/* The strings are from string_intern(). */
struct code_place {
	const char *function; /* without its parameters; NULL if it has no name */
	const char *object; /* the name of its file or its VMA */
	const char *file; /* of its source; NULL if that is not known */
	u64 line; /* with no function, the address in the object, or 0 */
};

/* Returns the name that a place has for a symbol, which may be NULL. A clone has its original's. */
const char *function_of_symbol(const char *symbol);

struct stacks {
	bool is_known;
	struct frame_tree frames;
	VECTOR(struct code_place) places;
	struct unique unique_places;
};

u32 stacks_add(struct stacks *stacks, u32 caller, struct code_place place);
void stacks_free(struct stacks *stacks);

static inline bool stack_has_frames(u32 stack)
{
	return stack >= STACK_ROOTS;
}

/* Of its innermost frame. */
static inline const struct code_place *stack_place(const struct stacks *stacks, u32 stack)
{
	return &stacks->places.at[stacks->frames.at[stack].place];
}

/* From the innermost frame outwards. */
#define for_each_frame(frame, stacks, stack) \
	for (u32 frame = stack; stack_has_frames(frame); frame = (stacks)->frames.at[frame].caller)

bool stack_is_cut(const struct stacks *stacks, u32 stack);
/* The function, or its file in brackets. It needs no freeing, and equal names are one pointer. */
const char *code_place_name(const struct code_place *place);
/* "build_index, index.c:41". It needs no freeing. */
const char *code_place_words(const struct code_place *place);

/* Leaves out the frames of allocators and system libraries at its inner end. None may be left. */
u32 stack_without_allocator(const struct stacks *stacks, u32 stack);

#endif
