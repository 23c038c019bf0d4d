// SPDX-License-Identifier: GPL-2.0-only
#include "advice/adviser.h"

#include "advice/apply_ranges.h"
#include "advice/findings.h"
#include "advice/parts.h"
#include "advice/shared_parts.h"
#include "advice/waste.h"

void adviser_begin(struct adviser *adviser, struct advice *advice, const struct profile *profile,
		   size_t processes)
{
	*adviser = (struct adviser){
		.advice = advice,
		.profile = profile,
		.miss_map = miss_map_of(profile),
	};
	/* Findings point to the processes, which must therefore never move. */
	*advice = (struct advice){
		.processes.at = zalloc(processes, sizeof(*advice->processes.at)),
		.processes.room = processes,
		.misses = adviser->miss_map.total,
	};
}

int adviser_add(struct adviser *adviser, struct source *source, const struct thp_facts *facts)
{
	const struct profile_member *member = profile_member(adviser->profile, source->process.pid);
	struct advice *advice = adviser->advice;
	struct advised_process *process = &advice->processes.at[advice->processes.count];
	/* A command that has exited is kept as a zombie, so the profile does not say so. */
	bool has_ended = (member && member->has_ended) ||
			 (advice->is_of_command && process_has_exited(&source->process));
	struct pte_tables pte_tables;

	*process = (struct advised_process){
		.source = source,
		.facts = facts,
		.has_ended = has_ended,
		.can_apply = !has_ended && !advice->is_of_command,
	};
	if (pte_tables_read(process, advice->processes.room > 1 ? &adviser->seen : NULL,
			    &pte_tables))
		return FAILED;
	advice->processes.count++;
	usage_add_entries(&advice->usage, &pte_tables.unseen);
	for (size_t level = 0; level < ARRAY_SIZE(advice->usage.tables); level++)
		advice->usage.tables[level] += process->usage.tables[level];
	/* Each mapper of shared memory sees the same pages in swap. */
	advice->usage.shmem_swap_bytes = MAX(advice->usage.shmem_swap_bytes,
					     process->usage.shmem_swap_bytes);
	advice->usage.swap_is_unknown |= process->usage.swap_is_unknown;
	advice->usage.unread_tables += process->usage.unread_tables;
	advice->account.hugetlb_bytes += pte_tables.hugetlb_bytes;
	process->misses = miss_map_select(&adviser->miss_map, source, process->has_ended);
	parts_add(advice, process, &pte_tables, &adviser->miss_map);
	waste_add(advice, process, &pte_tables);
	vector_free(&pte_tables);
	return 0;
}

void adviser_end(struct adviser *adviser)
{
	struct advice *advice = adviser->advice;

	miss_map_free(&adviser->miss_map);
	seen_pages_free(&adviser->seen);
	if (!advice->processes.count)
		return;
	advice->source = advice->processes.at->source;
	advice->facts = advice->processes.at->facts;
	shared_parts_fold(advice);
	findings_make(advice);
	advice->apply_line = apply_line_of(advice, &adviser->selector);
	waste_sum(advice);
}
