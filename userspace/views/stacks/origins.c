// SPDX-License-Identifier: GPL-2.0-only
/* Where a region's memory comes from: the code that allocated it, or its variables. */
#include "views/stacks/stacks.h"

#include <string.h>

#include "output/format.h"

#define LINES_IN_ANSWER 2
#define NOTABLE_SHARE 0.05
/* A site with less of a region does not stand for all of it. */
#define MOST_OF_REGION 0.8
/* Text leaves out a smaller variable, whose share says little more than its size. */
#define NOTABLE_VARIABLE (HUGE_BYTES / 2)

/* Something with a name from string_intern(), and its events. */
struct named_sum {
	const char *name;
	u64 size;
	double events;
};

DEFINE_VECTOR(named_sums, struct named_sum);

static int by_name(const void *a, const void *b)
{
	const struct named_sum *x = a, *y = b;

	return COMPARE((uintptr_t)x->name, (uintptr_t)y->name) ?: COMPARE(x->size, y->size);
}

static void add_events(void *sum, const void *more)
{
	((struct named_sum *)sum)->events += ((const struct named_sum *)more)->events;
}

static int heaviest_first(const void *a, const void *b)
{
	const struct named_sum *x = a, *y = b;

	return COMPARE(y->events, x->events)	 ?:
		       COMPARE(y->size, x->size) ?:
						   strcmp(x->name, y->name);
}

static void rank(struct named_sums *sums)
{
	vector_merge(sums, by_name, add_events);
	vector_sort(sums, heaviest_first);
}

/* Events are known by PMD range, so each variable gets its part of those that it lies in. */
static double events_in(const struct profile *profile, unsigned int ranking,
			const struct vma_profile *vma_profile, struct span span)
{
	double events = 0;

	for (size_t i = vector_seek(&vma_profile->sampled_ranges, span.start);
	     i < vma_profile->sampled_ranges.count; i++) {
		const struct pmd_range_samples *range = &vma_profile->sampled_ranges.at[i];

		if (range->start >= span.end)
			break;
		events += estimate_of_range(profile, ranking, vma_profile, range).events *
			  (MIN(range->end, span.end) - MAX(range->start, span.start)) /
			  (range->end - range->start);
	}
	return events;
}

static void add_variables(struct named_sums *sums, const struct profile *profile,
			  unsigned int ranking, const struct region *region)
{
	vector_for_each(one, &region->group->vmas) {
		const struct vma_profile *vma_profile = vma_profile_of(one);
		struct span part = region_part(region, one->vma);

		vector_for_each(variable, &vma_profile->variables) {
			struct span span = { MAX(variable->start, part.start),
					     MIN(variable->end, part.end) };

			if (span.start < span.end)
				*vector_add(sums) = (struct named_sum){
					variable->name, variable->end - variable->start,
					events_in(profile, ranking, vma_profile, span)
				};
		}
	}
}

static json_object *variable_rows(const struct named_sums *variables, const struct region *region)
{
	json_object *list = json_new_array();

	vector_for_each(variable, variables) {
		json_object *row = json_new_object();

		json_put_text(row, "name", variable->name);
		json_put_count(row, "size", variable->size);
		json_put_number(row, "share", variable->events / region->estimate.events);
		json_object_array_add(list, row);
	}
	return list;
}

static json_object *origin_rows(const struct origins *origins, const struct stacks *stacks)
{
	json_object *list = json_new_array();

	vector_for_each(origin, origins) {
		const struct code_place *place = stack_has_frames(origin->stack) ?
							 stack_place(stacks, origin->stack) :
							 &(struct code_place){};
		json_object *row = json_new_object();

		stack_put(row, stacks, origin->stack);
		json_put_count(row, "bytes", origin->bytes);
		json_put_text(row, "how", made_by_names[origin->made_by]);
		json_put_text(row, "function", place->function);
		json_put_text(row, "file", place->file);
		json_put_count_if(row, "line", place->file, place->line);
		json_object_array_add(list, row);
	}
	return list;
}

static const char *origin_words(const struct stacks *stacks, u32 stack)
{
	return stack_has_frames(stack) ? code_place_words(stack_place(stacks, stack)) : OLDER_WORDS;
}

/* origins are by line. */
static char *site_text(const struct origins *origins, const struct stacks *stacks)
{
	u64 bytes = 0;

	vector_for_each(origin, origins)
		bytes += origin->bytes;
	if (!origins->count)
		return NULL;
	return string_format("%s%s%s", origins->at->made_by == MADE_BY_TOUCH ? "touched in " : "",
			     origin_words(stacks, origins->at->stack),
			     origins->at->bytes < MOST_OF_REGION * bytes ? ", and others" : "");
}

void origins_put(json_object *row, const struct profile *profile, unsigned int ranking,
		 const struct region *region)
{
	__autofree struct origins origins = region_origins(region);
	const struct stacks *stacks = &profile->stacks;
	__autofree struct named_sums variables = {};
	__autofree char *site = NULL;

	add_variables(&variables, profile, ranking, region);
	rank(&variables);
	json_put(row, "variables", variable_rows(&variables, region));
	origins_rank(&origins, stacks, SAME_STACK);
	json_put(row, "allocated_by", stacks->is_known ? origin_rows(&origins, stacks) : NULL);
	origins_rank(&origins, stacks, SAME_LINE);
	if (!variables.count)
		site = site_text(&origins, stacks);
	else if (MIN(variables.at->size, region->span.end - region->span.start) >= NOTABLE_VARIABLE)
		site = string_format("variable %s", variables.at->name);
	json_put_text(row, "site", site);
}

static void add_lines(struct answer *answer, const char *label, struct named_sums *sums,
		      double total)
{
	rank(sums);
	sums->count = MIN(sums->count, LINES_IN_ANSWER);
	vector_for_each(sum, sums) {
		if (sum->events / total >= NOTABLE_SHARE)
			answer_add(answer, sum > sums->at ? "" : label, "%s: %s%s%s",
				   human_percent(sum->events / total).text, sum->name,
				   sum->size ? ", " : "",
				   sum->size ? human_bytes(sum->size).text : "");
	}
}

void origins_add_to_answer(struct answer *answer, const struct profile *profile,
			   unsigned int ranking, const struct regions *regions)
{
	__autofree struct named_sums variables = {}, sites = {};
	struct stack_list list;

	vector_for_each(region, regions)
		add_variables(&variables, profile, ranking, region);
	vector_keep(variable, &variables, variable->size >= NOTABLE_VARIABLE);
	add_lines(answer, "Variable", &variables, regions->total.events);
	if (!profile->stacks.is_known)
		return;
	list = stack_list_of_allocations(profile, ranking);
	stack_list_merge(&list, DETAIL_LINES);
	vector_for_each(item, &list) {
		if (stack_has_frames(item->stack) || item->is_older)
			*vector_add(&sites) = (struct named_sum){
				origin_words(&profile->stacks, item->stack), .events = item->weight
			};
	}
	add_lines(answer, "Made by", &sites, list.total);
	stack_list_free(&list);
}
