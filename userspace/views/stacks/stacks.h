/* SPDX-License-Identifier: GPL-2.0-only */
/* Shows stacks and allocation sites: as JSON, as lines of an answer, and for other programs. */
#ifndef VIEWS_STACKS_STACKS_H
#define VIEWS_STACKS_STACKS_H

#include "output/answer.h"
#include "profile/regions.h"

#define OLDER_WORDS "older than the measurement"

struct weighed_stack {
	u32 stack; /* in the profile's stacks */
	u32 path; /* in the list's own, which have names and no lines */
	pid_t pid;
	u64 address; /* within its PMD range; 0 if it has none */
	/* These need no freeing, and equal ones are one pointer. Each may be NULL. */
	const char *program;
	const char *label;
	const char *page_size;
	const char *stall_kind;
	u64 weight;
	bool is_older; /* its memory, than the measurement */
};

/* For vector_merge(). */
void weighed_stack_add(void *sum, const void *more);

/* A stack with no frames has one path, which says why. So has the start of one that was cut. */
struct stack_list {
	VECTOR(struct weighed_stack);
	const struct profile *profile;
	const char *type; /* "page-faults" */
	const char *unit;
	bool is_of_allocations; /* and not of the code that missed */
	u64 total;
	struct stacks paths;
	u32 *path_of_stack;
};

/* Each gives all of the ranking's events. Accessed bits have no stacks, so the first gives the second. */
struct stack_list stack_list_of_events(const struct profile *profile, unsigned int ranking);
struct stack_list stack_list_of_allocations(const struct profile *profile, unsigned int ranking);
struct stack_list stack_list_of_stalls(const struct profile *profile);

/* What tells items apart, besides their path. */
enum stack_detail {
	DETAIL_NONE,
	DETAIL_MEMORY, /* and program, and kind of stall */
	DETAIL_LINES, /* too */
};

/* Sums the items that are then the same, and puts the heaviest first. */
void stack_list_merge(struct stack_list *list, enum stack_detail detail);
void stack_list_free(struct stack_list *list);

/* Adds stack, a list of names with the outermost first, and stack_is_cut. */
void stack_put(json_object *row, const struct stacks *stacks, u32 stack);
/* Returns "main > load > read" as a new string, from main on, or from as far out as fits. */
char *stack_text(const struct stacks *stacks, u32 stack, size_t width);
/* These two free the list. The second shows the table "stacks"; limit is for text, and 0 is all. */
void stack_list_add_to_answer(struct stack_list list, struct answer *answer);
void stack_list_show(struct stack_list list, size_t limit);

/* Adds allocated_by, variables and site to a region's row. */
void origins_put(json_object *row, const struct profile *profile, unsigned int ranking,
		 const struct region *region);
/* Adds the allocation sites and the variables that have most of the events. */
void origins_add_to_answer(struct answer *answer, const struct profile *profile,
			   unsigned int ranking, const struct regions *regions);

enum stack_format {
	FORMAT_FOLDED,
	FORMAT_PPROF,
	STACK_FORMATS
};

void stack_list_write_folded(struct stack_list *list, FILE *stream);
void stack_list_write_pprof(struct stack_list *list, FILE *stream);

#endif
