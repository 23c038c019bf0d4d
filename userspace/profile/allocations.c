// SPDX-License-Identifier: GPL-2.0-only
#include "profile/allocations.h"

#define MOST_RUNS 32

const char *const made_by_names[MADE_BY_KINDS] = {
	[MADE_BY_MMAP] = "mmap",      [MADE_BY_BRK] = "brk",
	[MADE_BY_MREMAP] = "mremap",  [MADE_BY_MPROTECT] = "mprotect",
	[MADE_BY_RESERVING] = "mmap", [MADE_BY_TOUCH] = "first-touch",
	[MADE_BEFORE] = "before",     [MADE_BY_SHMAT] = "shmat",
};

u64 allocation_key(const struct stacks *stacks, u32 stack, enum sameness sameness)
{
	const struct code_place *place;

	if (sameness == SAME_STACK || !stack_has_frames(stack))
		return stack;
	place = stack_place(stacks, stack);
	return sameness == SAME_LINE ? (uintptr_t)place :
				       (uintptr_t)(place->function ?: place->object);
}

/* Extends the last if it is alike, and otherwise appends. */
static void add_to_run(struct allocations *runs, const struct stacks *stacks,
		       enum sameness sameness, struct allocation more)
{
	struct allocation *last = vector_last(runs);

	if (last && allocation_key(stacks, last->stack, sameness) ==
			    allocation_key(stacks, more.stack, sameness))
		last->end = more.end;
	else
		*vector_add(runs) = more;
}

struct allocations allocations_runs(const struct stacks *stacks,
				    const struct allocations *allocations, struct span span,
				    enum sameness sameness)
{
	__autofree struct allocations all = {};
	struct allocations runs = {};
	u64 bytes = 0;

	for_each_allocation_in(one, allocations, span) {
		struct allocation part = { MAX(one->start, span.start), MIN(one->end, span.end),
					   one->stack, one->made_by };

		bytes += part.end - part.start;
		add_to_run(&all, stacks, sameness, part);
	}
	/* The more runs there are, the longer one must be to stand out. */
	bytes = all.count > MOST_RUNS ? MAX(bytes / MOST_RUNS, LEAST_RUN_BYTES) : LEAST_RUN_BYTES;
	vector_for_each(run, &all) {
		if (run->end - run->start >= bytes)
			add_to_run(&runs, stacks, sameness, *run);
	}
	return runs;
}

static void divide(struct spans *parts, const struct stacks *stacks,
		   const struct allocations *allocations, struct span span, enum sameness sameness)
{
	__autofree struct allocations runs = allocations_runs(stacks, allocations, span, sameness);

	for (size_t edge = 0; edge < 2 * runs.count; edge++) {
		u64 cut = edge % 2 ? runs.at[edge / 2].end : runs.at[edge / 2].start;

		cut = (cut + HUGE_BYTES / 2) & -HUGE_BYTES;
		if (cut < span.start + HUGE_BYTES || cut + HUGE_BYTES > span.end)
			continue;
		*vector_add(parts) = (struct span){ span.start, cut };
		span.start = cut;
	}
	*vector_add(parts) = span;
}

struct spans allocations_divide(const struct stacks *stacks, const struct allocations *allocations,
				struct span span)
{
	__autofree struct spans by_line = {};
	struct spans parts = {};

	divide(&by_line, stacks, allocations, span, SAME_LINE);
	vector_for_each(part, &by_line)
		divide(&parts, stacks, allocations, *part, SAME_STACK);
	return parts;
}

void origins_add(struct origins *origins, const struct allocations *allocations, struct span span)
{
	for_each_allocation_in(one, allocations, span)
		*vector_add(origins) =
			(struct origin){ one->stack, one->made_by,
					 MIN(one->end, span.end) - MAX(one->start, span.start) };
}

struct keyed_origin {
	u64 key;
	struct origin origin;
	u64 most_bytes;
};

static void add_origin(void *data, const void *other)
{
	const struct keyed_origin *more = other;
	struct keyed_origin *sum = data;
	u64 bytes = sum->origin.bytes + more->origin.bytes;

	if (more->most_bytes > sum->most_bytes)
		*sum = *more;
	sum->origin.bytes = bytes;
}

static int largest_first(const void *a, const void *b)
{
	const struct origin *x = a, *y = b;

	return COMPARE(y->bytes, x->bytes) ?: COMPARE(x->stack, y->stack);
}

void origins_rank(struct origins *origins, const struct stacks *stacks, enum sameness sameness)
{
	__autofree VECTOR(struct keyed_origin) keyed = {};

	vector_for_each(origin, origins)
		*vector_add(&keyed) =
			(struct keyed_origin){ allocation_key(stacks, origin->stack, sameness) * 2 +
						       (origin->made_by == MADE_BY_TOUCH),
					       *origin, origin->bytes };
	vector_merge(&keyed, compare_u64, add_origin);
	origins->count = 0;
	vector_for_each(one, &keyed)
		*vector_add(origins) = one->origin;
	vector_sort(origins, largest_first);
}
