// SPDX-License-Identifier: GPL-2.0-only
#include "check/limits.h"

#include <string.h>

#include "advice/waste.h"

#define LISTED_LABELS 6
#define WASTE_OF_TABLES (WASTE(TABLES) | WASTE(EMPTY_TABLES))

static bool matches(const struct limits *limits, struct vma_label label)
{
	const char *const names[] = { label.text, vma_kind_name(label.kind),
				      vma_kind_plural(label.kind) };

	for (size_t i = 0; limits->label && i < ARRAY_SIZE(names); i++) {
		if (names[i] && !strcasecmp(names[i], limits->label))
			return true;
	}
	return !limits->label;
}

static int fail_no_memory(const struct limits *limits, const struct advice *advice)
{
	__autofree char *listed = NULL;
	int count = 0;

	if (!limits->label)
		return fail("the target has no resident memory to check");
	vector_for_each(label, &advice->labels) {
		__autofree char *quoted = string_format("'%s'", (*label)->label.text);

		if ((!listed || !strstr(listed, quoted)) && count++ < LISTED_LABELS)
			string_append(&listed, "%s%s", listed ? ", " : "", quoted);
	}
	return fail(
		"--label: no resident memory has the label '%s'; the largest are %s, and 'pagewalk summary' lists all",
		limits->label, listed ?: "none");
}

static void measure_huge(struct limits *limits, const struct advice *advice)
{
	u64 small_bytes = 0;

	vector_for_each(one, &advice->labels) {
		const struct advised_label *label = *one;

		if (!matches(limits, label->label))
			continue;
		limits->resident_bytes += label->resident_bytes;
		small_bytes += label->small_bytes;
		if (label->small_bytes > (limits->most_small ? limits->most_small->small_bytes : 0))
			limits->most_small = label;
	}
	limits->of[LIMIT_HUGE].value = (double)(limits->resident_bytes - small_bytes) /
				       MAX(limits->resident_bytes, 1);
}

struct table_counter {
	const struct limits *limits;
	u64 tables;
	u64 last; /* 1 + the number of the table that was counted last */
};

static int count_table(void *data, const struct slice *slice)
{
	struct table_counter *counter = data;
	u64 number = 1 + slice->va / HUGE_BYTES;

	if (slice->level == PW_PTE && number != counter->last &&
	    matches(counter->limits, vma_label(slice->vma))) {
		counter->tables++;
		counter->last = number;
	}
	return 0;
}

/* A label has the PTE tables that map it. pagemap shows only those with an entry. */
static int measure_tables(struct limits *limits, const struct advice *advice)
{
	struct limit *limit = &limits->of[LIMIT_TABLES];

	vector_for_each(process, &advice->processes) {
		struct source *source = process->source;
		struct table_counter counter = { limits };
		struct walker walker = { .slice = count_table, .data = &counter };

		if (!limits->label) {
			limit->value += facts_are_from_pagemap(&source->facts) ?
						source->kernel_table_bytes :
						usage_table_bytes(&process->usage);
			continue;
		}
		if (walk_tables(source, &walker))
			return FAILED;
		limit->value += counter.tables * PAGE_BYTES;
		limit->is_lower_bound |= facts_are_from_pagemap(&source->facts);
	}
	return 0;
}

static void keep_larger(struct waste *worst, const struct waste *waste)
{
	if (waste->wasted_bytes > worst->wasted_bytes)
		*worst = *waste;
}

static void measure_waste(struct limits *limits, const struct advice *advice)
{
	struct limit *limit = &limits->of[LIMIT_WASTE];

	/* A swap cache that no cgroup counts is no reason for doubt at every run. */
	limit->is_lower_bound = ~(advice->account.measured | WASTE(SWAP_CACHE)) &
				((1U << WASTE_KINDS) - 1);
	vector_for_each(waste, &advice->waste) {
		if (!matches(limits, vma_label(waste->vma)))
			continue;
		limit->value += waste->wasted_bytes;
		keep_larger(&limits->worst_waste, waste);
		if (1U << waste->kind & WASTE_OF_TABLES)
			keep_larger(&limits->worst_tables, waste);
	}
}

int limits_measure(struct limits *limits, const struct advice *advice)
{
	measure_huge(limits, advice);
	if (!limits->resident_bytes)
		return fail_no_memory(limits, advice);
	if (limits->of[LIMIT_WASTE].is_given && !advice->account.measured)
		return fail(
			"--max-waste: the recording does not say what is wasted: record it again");
	if (limits->of[LIMIT_TABLES].is_given && measure_tables(limits, advice))
		return FAILED;
	measure_waste(limits, advice);
	for (enum limit_kind kind = 0; kind < LIMIT_KINDS; kind++) {
		struct limit *limit = &limits->of[kind];

		limit->is_missed = limit->is_given &&
				   (kind == LIMIT_HUGE ? limit->value < limit->bound :
							 limit->value > limit->bound);
	}
	return 0;
}

bool limits_are_met(const struct limits *limits)
{
	for (enum limit_kind kind = 0; kind < LIMIT_KINDS; kind++) {
		if (limits->of[kind].is_missed)
			return false;
	}
	return true;
}
