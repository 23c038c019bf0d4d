// SPDX-License-Identifier: GPL-2.0-only
#include "measure/stacks/owners.h"

/* The value of an address in a span_map. It is never 0. */
static u64 owner(u32 stack, enum made_by made_by)
{
	return (u64)stack << 8 | (made_by + 1);
}

static bool is_made_by(u64 value, enum made_by made_by)
{
	return (u8)value == owner(0, made_by);
}

static struct allocation allocation_of(const struct valued_span *span)
{
	return (struct allocation){ span->start, span->end, span->value >> 8, (u8)span->value - 1 };
}

void owners_begin(struct tracked_process *tracked)
{
	vector_for_each(entry, &tracked->mapped) {
		const struct vma *vma = &entry->vma_profile.vma;

		span_map_set(&tracked->history.made, vma_span(vma),
			     owner(STACK_NONE,
				   vma_is_accessible(vma) ? MADE_BEFORE : MADE_BY_RESERVING));
		if (vma_label(vma).kind == KIND_HEAP)
			tracked->history.heap_end = vma->end;
	}
}

void owners_add_call(struct tracked_process *tracked, const struct record_head *call, u32 stack)
{
	struct space_history *history = &tracked->history;
	struct span span = span_of_pages((struct span){ call->start, call->end });
	enum made_by made_by = call->detail;
	u64 value = stack || made_by == MADE_BY_RESERVING ? owner(stack, made_by) : 0, below;

	if (made_by == MADE_BY_BRK) {
		span.start = MAX(span.start, history->heap_end);
		history->heap_end = span.end;
	}
	if (made_by == MADE_BY_MPROTECT &&
	    !is_made_by(span_map_get(&history->made, span.start), MADE_BY_RESERVING))
		return;
	/* Calls are sampled by size, so in a heap each stands for those that follow it. */
	below = span_map_get(&history->made, span.start - 1);
	if (!stack && (made_by == MADE_BY_BRK || made_by == MADE_BY_MPROTECT) &&
	    is_made_by(below, made_by))
		value = below;
	span_map_set(&history->made, span, value);
	span_map_set(&history->touched, span, 0);
}

void owners_add_touch(struct tracked_process *tracked, const struct record_head *touch, u32 stack)
{
	if (!span_map_get(&tracked->history.touched, touch->end - 1))
		span_map_set(&tracked->history.touched, (struct span){ touch->start, touch->end },
			     owner(stack, MADE_BY_TOUCH));
}

/* Leaves out those in which the program's own code had no part, such as the loading of libraries. */
static struct allocations named(struct unwinder *unwinder, const struct span_map *map,
				struct stacks *stacks)
{
	__autofree struct valued_spans spans = span_map_list(map);
	struct allocations list = {};

	vector_for_each(span, &spans) {
		struct allocation one = allocation_of(span);

		one.stack = unwinder_name_site(unwinder, one.stack, stacks);
		if (stack_has_frames(one.stack) || one.made_by == MADE_BEFORE)
			*vector_add(&list) = one;
	}
	return list;
}

#define MADE(made_by) (1U << (made_by))

/* Puts the allocations of these kinds within span over what the map has. */
static void paint(struct span_map *map, const struct allocations *list, struct span span, u32 kinds)
{
	for_each_allocation_in(one, list, span) {
		if (kinds & MADE(one->made_by))
			span_map_set(map,
				     (struct span){ MAX(one->start, span.start),
						    MIN(one->end, span.end) },
				     owner(one->stack, one->made_by));
	}
}

/* A mapping whose parts are first touched by different functions is a pool that they allocate from. */
static void paint_carved(struct span_map *map, const struct allocations *touches, struct span span,
			 const struct stacks *stacks)
{
	__autofree struct allocations runs = allocations_runs(stacks, touches, span, SAME_FUNCTION);

	if (runs.count > 1)
		paint(map, &runs, span, MADE(MADE_BY_TOUCH));
}

/* Whoever first touches the others did not make them, or the collector has moved what they made. */
static bool is_made_by_touch(enum vma_kind kind)
{
	return kind != KIND_FILE && kind != KIND_BSS && kind != KIND_STACK && kind != KIND_KERNEL &&
	       kind != KIND_JAVA_HEAP && !vma_kind_is_pool(kind);
}

static void describe_vma(struct vma_profile *vma_profile, const struct allocations *calls,
			 const struct allocations *touches, const struct stacks *stacks)
{
	static const struct allocations none;
	struct span span = vma_span(&vma_profile->vma);
	__autofree struct valued_spans spans = {};
	struct span_map map = {};

	touches = is_made_by_touch(vma_label(&vma_profile->vma).kind) ? touches : &none;
	paint(&map, calls, span, MADE(MADE_BEFORE));
	paint(&map, touches, span, MADE(MADE_BY_TOUCH));
	paint(&map, calls, span, ~MADE(MADE_BEFORE));
	for_each_allocation_in(call, calls, span) {
		/* What mremap() resizes is one block, whose pages were first touched elsewhere. */
		if (call->made_by != MADE_BEFORE && call->made_by != MADE_BY_MREMAP)
			paint_carved(&map, touches,
				     (struct span){ MAX(call->start, span.start),
						    MIN(call->end, span.end) },
				     stacks);
	}
	spans = span_map_list(&map);
	vector_for_each(one, &spans)
		*vector_add(&vma_profile->allocations) = allocation_of(one);
	span_map_free(&map);
}

static void describe_process(struct unwinder *unwinder, const struct tracked_process *tracked,
			     struct profile *profile)
{
	struct stacks *stacks = &profile->stacks;
	__autofree struct allocations calls = named(unwinder, &tracked->history.made, stacks);
	__autofree struct allocations touches = named(unwinder, &tracked->history.touched, stacks);
	struct vma_profile *vma_profile;

	vector_for_each(entry, &tracked->mapped) {
		vma_profile = tracker_in_profile(unwinder->tracker, profile, entry);
		if (vma_profile)
			describe_vma(vma_profile, &calls, &touches, stacks);
	}
	vector_for_each(entry, &tracked->unmapped.all) {
		vma_profile = tracker_in_profile(unwinder->tracker, profile, *entry);
		if (vma_profile)
			describe_vma(vma_profile, &calls, &touches, stacks);
	}
}

void owners_describe(struct unwinder *unwinder, struct profile *profile)
{
	vector_for_each(tracked, &unwinder->tracker->processes)
		describe_process(unwinder, *tracked, profile);
}
