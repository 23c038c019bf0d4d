// SPDX-License-Identifier: GPL-2.0-only
#include "advice/advice.h"

#include <string.h>

#include "advice/apply_ranges.h"
#include "advice/labels.h"
#include "advice/stages.h"
#include "advice/waste.h"

void cost_add(struct cost *sum, const struct cost *more)
{
	sum->share += more->share;
	estimate_add(&sum->misses, &more->misses);
	sum->entries += more->entries;
	sum->entries_after += more->entries_after;
	sum->entries_left += more->entries_left;
	sum->huge_pages += more->huge_pages;
	sum->extra_bytes += more->extra_bytes;
	sum->lazily_freed_bytes += more->lazily_freed_bytes;
	sum->recharged_bytes += more->recharged_bytes;
	sum->rss_bytes += more->rss_bytes;
	sum->table_bytes += more->table_bytes;
}

void finding_sum_add(struct finding_sum *sum, const struct finding *finding)
{
	sum->count += finding->vmas;
	sum->bytes += finding->bytes;
	cost_add(&sum->cost, &finding->cost);
}

static void add_usage(struct advice *advice, const struct advised_process *process,
		      const struct pte_tables *pte_tables)
{
	struct usage *sum = &advice->usage;

	usage_add_entries(sum, &pte_tables->unseen);
	usage_add_tables(sum, &process->usage);
	usage_add_shared_swap(sum, &process->usage);
	vector_for_each(unseen, &pte_tables->unseen_by_vma) {
		struct advised_label *label = advised_label_at(&advice->labels, unseen->vma,
							       process->source->process.name);

		label->resident_bytes += unseen->resident_bytes;
		label->small_bytes += unseen->small_bytes;
	}
	advice->account.hugetlb_bytes += pte_tables->hugetlb_bytes;
}

/* After a failure, the process is not in the advice. */
static int add_process(struct advice *advice, struct captured *captured, struct miss_map *miss_map,
		       struct seen_pages *seen)
{
	struct advised_process *process = &advice->processes.at[advice->processes.count];
	struct source *source = captured->source;
	const struct profile_member *member = profile_member(miss_map->profile,
							     source->process.pid);
	bool is_of_command = miss_map->profile->is_of_command;
	/* A command that has exited is kept as a zombie, so the profile does not say so. */
	bool has_ended = (member && member->has_ended) ||
			 (is_of_command &&
			  (!advice->command || process_has_exited(&source->process)));
	__attribute__((cleanup(pte_tables_free))) struct pte_tables pte_tables = {};

	*process = (struct advised_process){
		.captured = captured,
		.source = source,
		.facts = &captured->thp,
		.has_ended = has_ended,
		.is_running = !has_ended && !is_of_command,
	};
	if (pte_tables_read(captured, process, advice->is_of_set ? seen : NULL, &pte_tables))
		return FAILED;
	process->can_apply = process->is_running && !captured->thp.policy.lacks_collapse;
	advice->processes.count++;
	options_find_in_force(source, &captured->thp);
	add_usage(advice, process, &pte_tables);
	process->misses = miss_map_select(miss_map, source, has_ended);
	parts_add(advice, process, &pte_tables, miss_map);
	waste_add(advice, process, &pte_tables);
	reach_add(advice, process, &pte_tables);
	if (!miss_map->finds_no_cold)
		reach_choose_direction(advice, process);
	return 0;
}

static void sum_processes(struct advice *advice, const struct capture *capture)
{
	const struct selector *selector = &capture->selector;

	advice->source = capture->at->source;
	advice->facts = &capture->at->thp;
	advice->nodes = &capture->at->nodes;
	advice->is_of_service = selector_is_cgroup(selector) || selector->has_descendants;
	advice->tree_root = advice->is_of_service ? 0 : capture_tree_root(capture);
	shared_parts_fold(advice);
	findings_make(advice);
	advice->target_words = apply_target_words(advice, selector);
	advice->apply_line = apply_line_of(advice, selector, false);
	advice->undo_line = apply_line_of(advice, selector, true);
	advice->apply_again = apply_again_line(advice, &capture->profile);
	advice->unread_processes = capture->profile.members.count -
				   MIN(capture->profile.members.count, advice->processes.count);
	advised_labels_rank(advice, &capture->profile);
	waste_sum(advice);
}

int advice_make(struct capture *capture, enum advice_use use, struct advice *advice)
{
	struct miss_map miss_map = miss_map_of(&capture->profile);
	struct seen_pages seen = {};
	bool starts_again = false;
	int err = 0;

	miss_map.finds_no_cold = use == ADVICE_TO_APPLY_IN_RANGES;
	*advice = (struct advice){
		/* Findings point to the processes, which must therefore never move. */
		.processes.at = zalloc(capture->count, sizeof(*advice->processes.at)),
		.is_of_set = capture->count > 1,
		.is_for_apply = use != ADVICE_TO_SHOW,
		.profile = &capture->profile,
		.command = capture->command,
		.misses = miss_map.total,
		.is_ranked = miss_map.locates_data && miss_map.total.samples >= FEW_SAMPLES &&
			     miss_map.total.events > 0,
		.is_idle = miss_map.is_idle,
	};
	while (!err && !starts_again && advice->processes.count < capture->count) {
		u64 leaves = seen.leaves;

		if (!add_process(advice, &capture->at[advice->processes.count], &miss_map, &seen))
			continue;
		err = capture_drop(capture, advice->processes.count);
		/* The pages that it had marked would be missing from the others. */
		starts_again = seen.leaves != leaves;
	}
	miss_map_free(&miss_map);
	seen_pages_free(&seen);
	if (err || starts_again) {
		advice_free(advice);
		return err ?: advice_make(capture, use, advice);
	}
	sum_processes(advice, capture);
	return 0;
}

void advice_free(struct advice *advice)
{
	vector_free(&advice->processes);
	vector_free(&advice->items);
	vector_free(&advice->ranges);
	vector_free(&advice->parts);
	vector_free(&advice->waste);
	vector_free(&advice->reaches);
	advised_labels_free(&advice->labels);
	free(advice->apply_line);
	free(advice->undo_line);
	free(advice->apply_again);
	free(advice->target_words);
	memset(advice, 0, sizeof(*advice));
}
