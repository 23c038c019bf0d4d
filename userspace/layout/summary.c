// SPDX-License-Identifier: GPL-2.0-only
#include <search.h>

#include "layout/summary.h"

#include "pagetable/shmem_swap.h"
#include "profile/vma_groups.h"
#include "pagetable/seen_pages.h"
#include "util/progress.h"

struct summary_reader {
	struct summary *summary;
	bool is_set;
	struct seen_pages seen;
	void *swapped; /* a tree of the mappings whose swap has been counted */
};

static void save_usage(void *process, const struct vma *vma, const struct usage *usage)
{
	*vector_add(&((struct process_summary *)process)->vmas) = *usage;
}

/* Mappings of one object that overlap are equal. */
static int by_part_of_object(const void *a, const void *b)
{
	const struct vma *x = a, *y = b;

	if (x->device != y->device || x->inode != y->inode)
		return COMPARE(x->device, y->device) ?: COMPARE(x->inode, y->inode);
	return vma_translate(x, vma_span(x), y).end ? 0 : COMPARE(x->offset, y->offset);
}

/* The swap of shared memory is the object's, so one mapping of each part of it counts. */
static bool is_swap_counted(struct summary_reader *reader, const struct vma *vma)
{
	return *(void **)alloc_or_die(tsearch(vma, &reader->swapped, by_part_of_object)) != vma;
}

static int add_shmem_swap(struct summary_reader *reader, struct source *source,
			  struct process_summary *process)
{
	struct shmem_swap swap;

	if (shmem_swap_read(source, SWAP_EVERYWHERE, SWAP_BY_VMA, &swap))
		return FAILED;
	vector_for_each(vma, &source->vmas) {
		if (!shmem_swap_in(&swap, vma->start, vma->end) ||
		    (reader->is_set && is_swap_counted(reader, vma)))
			continue;
		shmem_swap_add_to(&swap, vma->start, vma->end,
				  &process->vmas.at[vma - source->vmas.at]);
		shmem_swap_add_to(&swap, vma->start, vma->end, &process->total);
	}
	vector_free(&swap);
	return 0;
}

static void free_process(struct process_summary *process)
{
	vector_free(&process->vmas);
	node_usage_free(&process->nodes);
	folio_summary_free(&process->folios);
}

static int add_process(struct summary_reader *reader, struct source *source)
{
	u64 repeated = reader->seen.repeated_bytes;
	struct summary *summary = reader->summary;
	struct process_summary process = {};
	int err = node_usage_open(source, &process.nodes);
	struct walker along = node_usage_walker(&process.nodes);

	source_label(source);
	err = err   ?:
		      usage_read_along(source, &process.total, save_usage, &process, &along,
				       reader->is_set ? &reader->seen : NULL);
	if (err || add_shmem_swap(reader, source, &process)) {
		free_process(&process);
		return FAILED;
	}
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
	tdestroy(reader->swapped, tree_keep);
	reader->swapped = NULL;
}

static void read_folios(struct summary *summary)
{
	struct seen_pages seen = {};

	for (size_t i = 0; i < summary->sources.count; i++) {
		struct folio_summary *folios = &summary->processes.at[i].folios;

		*folios = folio_summary_read(summary->sources.at[i],
					     summary->sources.count > 1 ? &seen : NULL);
		vector_for_each(row, &folios->sizes)
			*vector_add(&summary->folios.sizes) = *row;
		if (folios->reason && !summary->folios.reason)
			summary->folios.reason = string_copy(folios->reason);
	}
	if (summary->folios.reason)
		vector_free(&summary->folios.sizes);
	seen_pages_free(&seen);
}

int summary_read(struct targets *targets, bool with_folios, struct summary *summary)
{
	struct summary_reader reader = { .summary = summary, .is_set = targets->count > 1 };
	int err = 0;

	*summary = (struct summary){};
	progress_begin_group();
	while (!err && summary->sources.count < targets->count) {
		size_t next = summary->sources.count;
		u64 leaves = reader.seen.leaves;

		if (!add_process(&reader, targets->at[next].source))
			continue;
		err = targets_drop(targets, next);
		/* The pages that it had marked would be missing from the others. */
		if (reader.seen.leaves != leaves)
			start_again(&reader);
	}
	if (!err && with_folios)
		read_folios(summary);
	progress_end_group();
	seen_pages_free(&reader.seen);
	tdestroy(reader.swapped, tree_keep);
	return err;
}

void summary_free(struct summary *summary)
{
	vector_for_each(process, &summary->processes)
		free_process(process);
	vector_free(&summary->processes);
	vector_free(&summary->sources);
	folio_summary_free(&summary->folios);
	*summary = (struct summary){};
}
