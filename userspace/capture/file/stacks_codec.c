// SPDX-License-Identifier: GPL-2.0-only
/* The sections of a recording that hold stacks and variables. Once released, only add at their ends. */
#include "capture/file/recording.h"

static void code_interned(struct codec *codec, const char **text, bool may_be_null)
{
	char *copy = (char *)*text;

	(may_be_null ? code_string_or_null : code_string)(codec, &copy);
	if (!codec->is_reading)
		return;
	*text = copy || !may_be_null ? string_intern(copy ?: "") : NULL;
	free(copy);
}

static void code_span(struct codec *codec, u64 after, u64 *start, u64 *end)
{
	u64 most = pw_user_end(PW_MAX_LEVELS);

	*start = after + codec_number(codec, *start - after, most);
	*end = *start + codec_number(codec, *end - *start, most);
	codec_check(codec, *start < *end && *end <= most);
}

static void code_tree(struct codec *codec, struct stacks *stacks)
{
	__autofree u16 *depths = NULL;

	code_length(codec, &stacks->places);
	vector_for_each(place, &stacks->places) {
		code_interned(codec, &place->function, true);
		code_interned(codec, &place->object, false);
		code_interned(codec, &place->file, true);
		code_u64(codec, place->line);
	}
	code_length(codec, &stacks->frames);
	depths = zalloc(stacks->frames.count + 1, sizeof(*depths));
	for (size_t i = STACK_ROOTS; i < stacks->frames.count; i++) {
		struct stack_frame *frame = &stacks->frames.at[i];

		code_up_to(codec, frame->caller, i - 1);
		code_u32(codec, frame->place);
		depths[i] = depths[frame->caller] + 1;
		codec_check(codec,
			    frame->place < stacks->places.count && depths[i] <= 2 * DEEPEST_FRAME);
	}
}

static void code_vma_stacks(struct codec *codec, struct vma_profile *vma_profile, u32 last)
{
	u64 after = 0;

	vector_for_each(site, &vma_profile->sites)
		code_up_to(codec, site->stack, last);
	code_length(codec, &vma_profile->allocations);
	vector_for_each(one, &vma_profile->allocations) {
		code_span(codec, after, &one->start, &one->end);
		code_up_to(codec, one->stack, last);
		code_up_to(codec, one->made_by, MADE_BY_KINDS - 1);
		after = one->end;
	}
}

void code_stacks(struct codec *codec, void *data)
{
	struct profile *profile = data;
	u32 last;

	if (!code_bool(codec, profile->stacks.is_known))
		return;
	code_tree(codec, &profile->stacks);
	last = MAX(profile->stacks.frames.count, STACK_ROOTS) - 1;
	vector_for_each(vma_profile, &profile->vmas)
		code_vma_stacks(codec, vma_profile, last);
	vector_for_each(stall, &profile->stalls.worst)
		code_up_to(codec, stall->stack, last);
	code_length(codec, &profile->stalls.stacks);
	vector_for_each(one, &profile->stalls.stacks) {
		code_up_to(codec, one->kind, STALL_KINDS - 1);
		code_up_to(codec, one->stack, last);
		code_up_to(codec, one->pid, INT32_MAX);
		code_label(codec, &one->label);
		code_u64(codec, one->ns);
	}
}

void code_variables(struct codec *codec, void *data)
{
	vector_for_each(vma_profile, &((struct profile *)data)->vmas) {
		code_length(codec, &vma_profile->variables);
		vector_for_each(variable, &vma_profile->variables) {
			code_span(codec, 0, &variable->start, &variable->end);
			code_interned(codec, &variable->name, false);
		}
	}
}
