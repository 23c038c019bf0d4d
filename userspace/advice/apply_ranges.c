// SPDX-License-Identifier: GPL-2.0-only
#include "advice/apply_ranges.h"

#include <string.h>

#include "util/names.h"
#include "util/parse.h"
#include "util/spans.h"

/* More ranges than this are joined, where nothing between them could be collapsed. */
#define MOST_EXACT 3
/* With this share of a process's huge pages to split, no range is given. */
#define NEARLY_ALL 0.9

static int parse_item(char *item, void *ranges)
{
	struct apply_range *range = vector_add((struct apply_ranges *)ranges);
	u64 pid = 0;

	if (strchr(item, ':') && (parse_count(strsep(&item, ":"), &pid) || !pid || pid > INT32_MAX))
		return fail_usage("a range's PID is a number: give START-END or PID:START-END");
	range->pid = pid;
	return parse_range(item, &range->span);
}

int apply_ranges_parse(const char *text, void *ranges)
{
	return parse_list(text, parse_item, ranges);
}

bool apply_ranges_hold(const struct apply_ranges *ranges, const struct finding *part)
{
	vector_for_each(range, ranges) {
		if ((!range->pid || range->pid == advised_pid(part->process)) &&
		    range->span.start <= part->start && part->end <= range->span.end)
			return true;
	}
	return !ranges->count;
}

bool apply_ranges_have_pids(const struct apply_ranges *ranges)
{
	vector_for_each(range, ranges) {
		if (!range->pid)
			return false;
	}
	return ranges->count;
}

/* What --apply would collapse if a range held it, though that is not advised: in any process. */
static struct spans spans_to_avoid(const struct advice *advice)
{
	struct spans avoided = {};

	vector_for_each(merged, &advice->ranges) {
		const struct finding *range = &merged->finding;

		if (!finding_gets_apply(range) && finding_is_collapsible(range) &&
		    !(range->reasons & WHY_LEAVE))
			*vector_add(&avoided) = (struct span){ range->start, range->end };
	}
	spans_sort(&avoided);
	return avoided;
}

static int by_place(const void *a, const void *b)
{
	const struct apply_range *x = a, *y = b;

	return COMPARE(x->pid, y->pid) ?: compare_u64(a, b);
}

/* With avoided, gaps are bridged too. */
static void join(struct apply_ranges *ranges, const struct spans *avoided)
{
	size_t kept = 0;

	vector_for_each(range, ranges) {
		struct apply_range *last = kept ? &ranges->at[kept - 1] : NULL;

		if (last && last->pid == range->pid &&
		    (range->span.start <= last->span.end ||
		     (avoided &&
		      !spans_overlap(avoided, (struct span){ last->span.end, range->span.start }))))
			last->span.end = MAX(last->span.end, range->span.end);
		else
			ranges->at[kept++] = *range;
	}
	ranges->count = kept;
}

char *apply_target_words(const struct advice *advice, const struct selector *selector)
{
	pid_t only = 0;

	if (selector_is_cgroup(selector)) {
		__autofree char *directory = shell_word(selector->cgroup.directory);

		return string_format("--cgroup %s", directory);
	}
	if (selector->has_descendants && !selector->name)
		return string_format("--tree %d", selector->process.pid);
	vector_for_each(merged, &advice->ranges) {
		const struct finding *range = &merged->finding;

		if (!finding_gets_apply(range))
			continue;
		if (only && only != advised_pid(range->process))
			return NULL;
		only = advised_pid(range->process);
	}
	return string_format("%d", only);
}

char *apply_line_of(const struct advice *advice, const struct selector *selector, bool undoes)
{
	__autofree char *name = shell_word(selector->name ?: advice->source->process.name);
	const char *words = advice->target_words;
	char *line;
	__autofree struct spans avoided = spans_to_avoid(advice);
	__autofree struct apply_ranges ranges = {};

	vector_for_each(merged, &advice->ranges) {
		const struct finding *range = &merged->finding;
		bool needs_pid = !words ||
				 spans_overlap(&avoided, (struct span){ range->start, range->end });

		if (finding_gets_apply(range))
			*vector_add(&ranges) =
				(struct apply_range){ { range->start, range->end },
						      needs_pid ? advised_pid(range->process) : 0 };
	}
	vector_sort(&ranges, by_place);
	join(&ranges, NULL);
	/* The gaps may hold huge pages that it had before. */
	if (ranges.count > MOST_EXACT && !undoes)
		join(&ranges, &avoided);
	line = string_format("pagewalk advise %s%s --%s --range",
			     !words && (selector->has_descendants || !selector->name) ? "--tree " :
											"",
			     words ?: name, undoes ? "split" : "apply");
	vector_for_each(range, &ranges) {
		string_append(&line, range == ranges.at ? " " : ",");
		if (range->pid)
			string_append(&line, "%d:", range->pid);
		string_append(&line, "%llx-%llx", range->span.start, range->span.end);
	}
	return line;
}

char *apply_again_line(const struct advice *advice, const struct profile *profile)
{
	bool clears = profile->method == METHOD_ACCESSED && profile->way == WAY_CLEAR_REFS;

	if (!advice->target_words)
		return NULL;
	return string_format("pagewalk advise %s --apply%s", advice->target_words,
			     profile->method == METHOD_NONE ? " -d 0" :
			     clears			    ? " --clear-refs" :
							      "");
}

char *apply_split_zeros_line(const struct advice *advice, u32 kinds, u64 *freed_bytes)
{
	const struct advised_process *process = NULL;
	__autofree char *ranges = NULL;
	u64 all_bytes = 0, mapped_bytes = 0;
	int count = 0;

	*freed_bytes = 0;
	vector_for_each(waste, &advice->waste) {
		const struct thp_vma *thp = thp_vma_at(waste->process->facts, waste->start);

		if (!(kinds & 1U << waste->kind) || !waste->process->can_apply || !thp ||
		    thp->backing != BACKING_ANON || hazards_of_split(thp->hazards) ||
		    (process && process != waste->process))
			continue;
		process = waste->process;
		all_bytes += waste->wasted_bytes;
		mapped_bytes += waste->mapped_bytes;
		if (count++ >= MOST_EXACT)
			continue;
		*freed_bytes += waste->wasted_bytes;
		string_append(&ranges, "%s%llx-%llx", ranges ? "," : "", waste->start, waste->end);
	}
	if (!process || process->facts->policy.release < LINUX_RELEASE(6, 12))
		return NULL;
	if (mapped_bytes < NEARLY_ALL * process->usage.pages[PW_PMD] * HUGE_BYTES)
		return string_format("pagewalk advise %d --split --range %s", advised_pid(process),
				     ranges);
	*freed_bytes = all_bytes;
	return string_format("pagewalk advise %d --split", advised_pid(process));
}
