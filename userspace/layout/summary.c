// SPDX-License-Identifier: GPL-2.0-only
#include "layout/summary.h"

#include "pagetable/seen_pages.h"
#include "pagetable/shmem_swap.h"
#include "proc/vma_index.h"
#include "util/progress.h"

struct summary_reader {
	struct summary *summary;
	bool is_set;
	struct seen_pages seen;
	struct object_map swapped; /* the swap of shared memory is the object's, and counts once */
};

static void save_usage(void *process, const struct vma *vma, const struct usage *usage)
{
	*vector_add(&((struct process_summary *)process)->vmas) = *usage;
}

static void add_shmem_swap(struct summary_reader *reader, const struct captured *target,
			   struct process_summary *process)
{
	const struct shmem_swap *swap = &target->shmem_swap;
	const struct vmas *vmas = &target->source->vmas;

	vector_for_each(vma, vmas) {
		if (!shmem_swap_in(swap, vma->start, vma->end) ||
		    (reader->is_set && (*object_map_part_at(&reader->swapped, vma))++))
			continue;
		shmem_swap_add_to(swap, vma->start, vma->end, &process->vmas.at[vma - vmas->at]);
		shmem_swap_add_to(swap, vma->start, vma->end, &process->total);
	}
}

static void free_process(struct process_summary *process)
{
	vector_free(&process->vmas);
	node_usage_free(&process->nodes);
}

static int add_process(struct summary_reader *reader, struct captured *target)
{
	u64 repeated = reader->seen.repeated_bytes;
	struct summary *summary = reader->summary;
	struct source *source = target->source;
	struct process_summary process = {};
	struct walker along;

	if (captured_read(target, (struct request){ PART(NODES) | PART(SHMEM_SWAP) }))
		return FAILED;
	source_label(source);
	process.nodes = node_usage_new(&target->nodes, &source->vmas);
	along = node_usage_walker(&process.nodes);
	if (usage_read_along(source, &process.total, save_usage, &process, &along,
			     reader->is_set ? &reader->seen : NULL)) {
		free_process(&process);
		return FAILED;
	}
	add_shmem_swap(reader, target, &process);
	process.rss_bytes = usage_resident_bytes(&process.total) + reader->seen.repeated_bytes -
			    repeated;
	usage_add(&summary->total, &process.total);
	*vector_add(&summary->sources) = source;
	*vector_add(&summary->processes) = process;
	return 0;
}

static void start_again(struct summary_reader *reader)
{
	summary_free(reader->summary);
	seen_pages_free(&reader->seen);
	object_map_free(&reader->swapped);
}

static void read_folios(struct capture *capture, struct summary *summary)
{
	struct seen_pages seen = {};

	summary->folios.sizes.counts_shared_once = true;
	for (size_t i = 0; i < summary->sources.count; i++) {
		struct folio_summary *folios = &summary->processes.at[i].folios;

		*folios = folio_summary_read(&capture->at[i],
					     summary->sources.count > 1 ? &seen : NULL);
		vector_for_each(row, &folios->sizes)
			*vector_add(&summary->folios.sizes) = *row;
		summary->folios.reason = summary->folios.reason ?: folios->reason;
		summary->folios.sizes.counts_shared_once &= folios->sizes.counts_shared_once;
	}
	if (summary->folios.reason)
		vector_free(&summary->folios.sizes);
	seen_pages_free(&seen);
}

int summary_read(struct capture *capture, bool with_folios, struct summary *summary)
{
	struct summary_reader reader = { .summary = summary, .is_set = capture->count > 1 };
	int err = 0;

	*summary = (struct summary){};
	progress_begin_group();
	while (!err && summary->sources.count < capture->count) {
		size_t next = summary->sources.count;
		u64 leaves = reader.seen.leaves;

		if (!add_process(&reader, &capture->at[next]))
			continue;
		err = capture_drop(capture, next);
		/* The pages that it had marked would be missing from the others. */
		if (reader.seen.leaves != leaves)
			start_again(&reader);
	}
	if (!err && with_folios)
		read_folios(capture, summary);
	progress_end_group();
	seen_pages_free(&reader.seen);
	object_map_free(&reader.swapped);
	return err;
}

void summary_free(struct summary *summary)
{
	vector_for_each(process, &summary->processes)
		free_process(process);
	vector_free(&summary->processes);
	vector_free(&summary->sources);
	vector_free(&summary->folios.sizes);
	*summary = (struct summary){};
}
