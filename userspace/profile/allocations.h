/* SPDX-License-Identifier: GPL-2.0-only */
/* Which code made the parts of a VMA, and which variables lie in it. */
#ifndef PROFILE_ALLOCATIONS_H
#define PROFILE_ALLOCATIONS_H

#include "bpf/stacks.h"
#include "profile/stacks.h"
#include "util/spans.h"

/* A smaller part of a VMA is not told apart from its neighbours. */
#define LEAST_RUN_BYTES (4ULL << 20)

extern const char *const made_by_names[MADE_BY_KINDS];

struct allocation {
	u64 start;
	u64 end;
	u32 stack; /* without the allocator; STACK_NONE for MADE_BEFORE */
	enum made_by made_by;
};

/* In address order. Memory of unknown origin is left out. */
DEFINE_VECTOR(allocations, struct allocation);

#define for_each_allocation_in(one, allocations, span)                                         \
	for (const struct allocation *one =                                                    \
		     (allocations)->count ?                                                    \
			     (allocations)->at + vector_seek(allocations, (span).start) :      \
			     NULL;                                                             \
	     one && one < (allocations)->at + (allocations)->count && one->start < (span).end; \
	     one++)

struct variable {
	u64 start;
	u64 end;
	const char *name; /* from string_intern() */
};

/* What makes two allocations the same. */
enum sameness {
	SAME_FUNCTION,
	SAME_LINE,
	SAME_STACK
};

u64 allocation_key(const struct stacks *stacks, u32 stack, enum sameness sameness);

/*
 * Returns the long runs of like allocations within span, each with the stack of its first. Short
 * runs between two that are alike do not part them.
 */
struct allocations allocations_runs(const struct stacks *stacks,
				    const struct allocations *allocations, struct span span,
				    enum sameness sameness);

/* Divides span where the line that allocated it changes, or the stack. It cuts between PMD ranges. */
struct spans allocations_divide(const struct stacks *stacks, const struct allocations *allocations,
				struct span span);

struct origin {
	u32 stack;
	enum made_by made_by;
	u64 bytes;
};

DEFINE_VECTOR(origins, struct origin);

/* Adds the allocations within span. */
void origins_add(struct origins *origins, const struct allocations *allocations, struct span span);
/* Sums those that are alike under the largest of them, and puts the largest sum first. */
void origins_rank(struct origins *origins, const struct stacks *stacks, enum sameness sameness);

#endif
