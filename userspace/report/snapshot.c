// SPDX-License-Identifier: GPL-2.0-only
#include "report/snapshot.h"

#include <string.h>

#include "pagetable/run_scan.h"
#include "pagetable/shmem_file.h"

/* Scattered flags do not compress. Past this many runs, PMD ranges with many are only summed. */
#define ORDERED_RUNS 400000
#define FEW_RUNS 4
/* Past this many ranges of shared memory in swap, each VMA gets one more. */
#define SWAP_RANGES 50000

struct snapshot_reader {
	struct snapshot snapshot;
	const struct pw_facts *facts;
};

static u32 kind_of(struct snapshot *snapshot, const struct slice *slice, unsigned int index)
{
	struct pw_entry entry = slice_entry(slice, index);
	u64 bits = slice->entries[index] ^ entry_number(&entry) << entry_number_shift(entry.state);
	struct slice one = *slice;
	struct entry_kind *added;

	vector_for_each(kind, &snapshot->kinds) {
		if (kind->flags == entry.flags && kind->state == entry.state &&
		    kind->level == slice->level && kind->bits == bits)
			return kind - snapshot->kinds.at;
	}
	added = vector_add(&snapshot->kinds);
	*added = (struct entry_kind){
		.level = slice->level,
		.state = entry.state,
		.flags = entry.flags,
		.swap_type = entry.swap_type,
		.bits = bits,
	};
	one.entries += index;
	one.count = 1;
	usage_add_slice(&added->usage, &one);
	return snapshot->kinds.count - 1;
}

static void add_run(struct snapshot *snapshot, struct snapshot_pmd_range *pmd_range,
		    struct snapshot_run run)
{
	struct snapshot_run *last = pmd_range->runs ? vector_last(&snapshot->runs) : NULL;

	if (last && last->kind == run.kind) {
		last->count += run.count;
		return;
	}
	*vector_add(&snapshot->runs) = run;
	pmd_range->runs++;
}

static void sum_runs(struct snapshot *snapshot, struct snapshot_pmd_range *pmd_range)
{
	struct snapshot_run *runs = &snapshot->runs.at[pmd_range->first_run];
	unsigned int kinds = 0;

	for (unsigned int i = 0; i < pmd_range->runs; i++) {
		unsigned int same = 0;

		while (same < kinds && runs[same].kind != runs[i].kind)
			same++;
		if (same < kinds)
			runs[same].count += runs[i].count;
		else
			runs[kinds++] = runs[i];
	}
	pmd_range->is_summed = true;
	pmd_range->runs = kinds;
	snapshot->runs.count = pmd_range->first_run + kinds;
}

static int add_slice(void *data, const struct slice *slice)
{
	struct snapshot_reader *reader = data;
	struct snapshot *snapshot = &reader->snapshot;
	struct snapshot_pmd_range pmd_range = { .va = slice->va,
						.first_run = snapshot->runs.count };
	struct run_scan scan = { slice };
	u32 kinds[RUN_SLOTS] = {};

	usage_add_slice(&snapshot->total, slice);
	while (run_scan_next(&scan)) {
		unsigned int i = scan.index;
		struct snapshot_run run;

		if (scan.is_new)
			kinds[scan.slot] = kind_of(snapshot, slice, i);
		run = (struct snapshot_run){ .kind = kinds[scan.slot], .count = scan.count };
		add_run(snapshot, &pmd_range, run);
		if (pmd_range.raw || pw_is_empty(slice->entries[i]))
			continue;
		pmd_range.index = i;
		pmd_range.kind = run.kind;
		pmd_range.raw = slice->entries[i];
		pmd_range.frame = slice_entry(slice, i).frame;
	}
	if (!pmd_range.raw && slice->vma == &unknown_vma) {
		snapshot->runs.count = pmd_range.first_run;
		return 0;
	}
	if (snapshot->runs.count > ORDERED_RUNS && pmd_range.runs > FEW_RUNS)
		sum_runs(snapshot, &pmd_range);
	*vector_add(&snapshot->pmd_ranges) = pmd_range;
	frame_rows_add(&snapshot->frame_rows, pmd_range.is_summed ? NULL : slice);
	return 0;
}

static int add_table(void *data, const struct pw_table *table, u64 path)
{
	struct snapshot_reader *reader = data;
	struct snapshot *snapshot = &reader->snapshot;
	struct slice link = {
		.facts = reader->facts,
		.vma = &unknown_vma,
		.entries = &table->link,
		.level = MIN(table->level + 1, snapshot->levels),
		.va = table->va,
		.path = PW_PATH_OPEN,
	};

	usage_add_table(&snapshot->total, table);
	*vector_add(&snapshot->tables) = (struct snapshot_table){
		.va = table->va,
		.phys = table->phys,
		.link = table->link,
		.link_kind = kind_of(snapshot, &link, 0),
		.used = walk_count_used_entries(table),
		.level = table->level,
		.status = table->status,
	};
	return 0;
}

static void add_shmem_swap(struct snapshot *snapshot, const struct swap_range *range)
{
	struct swap_range *last = vector_last(&snapshot->shmem_swap);

	if (snapshot->shmem_swap.count < SWAP_RANGES ||
	    vmas_find(&snapshot->vmas, last->start) != vmas_find(&snapshot->vmas, range->start)) {
		*vector_add(&snapshot->shmem_swap) = *range;
		return;
	}
	last->end = range->end;
	if (last->bytes != SWAP_UNKNOWN)
		last->bytes = range->bytes + (range->bytes == SWAP_UNKNOWN ? 0 : last->bytes);
}

int snapshot_read(struct captured *process, struct snapshot *snapshot)
{
	struct source *source = process->source;
	struct snapshot_reader reader = { .snapshot = { source->process, source->kind,
							source->facts.levels },
					  .facts = &source->facts };
	struct request request = { PART(NODES) | PART(SHMEM_SWAP), .grain = PAGE_BYTES };
	struct walker nodes, walker = {
		.table = add_table, .slice = add_slice, .data = &reader, .along = &nodes
	};

	if (captured_read(process, request))
		return FAILED;
	reader.snapshot.nodes = node_usage_new(&process->nodes, &source->vmas);
	nodes = node_usage_walker(&reader.snapshot.nodes);
	if (walk_tables(source, &walker)) {
		snapshot_free(&reader.snapshot);
		return FAILED;
	}
	*snapshot = reader.snapshot;
	snapshot->vmas = vmas_copy(&source->vmas);
	vector_for_each(range, &process->shmem_swap)
		add_shmem_swap(snapshot, range);
	shmem_swap_add_to(&snapshot->shmem_swap, 0, UINT64_MAX, &snapshot->total);
	return 0;
}

void snapshot_free(struct snapshot *snapshot)
{
	vmas_free(&snapshot->vmas);
	node_usage_free(&snapshot->nodes);
	vector_free(&snapshot->shmem_swap);
	vector_free(&snapshot->kinds);
	vector_free(&snapshot->tables);
	vector_free(&snapshot->pmd_ranges);
	vector_free(&snapshot->runs);
	free(snapshot->frame_rows.at);
	snapshot->frame_rows = (struct frame_rows){};
}

size_t snapshot_bytes(const struct snapshot *snapshot)
{
	size_t bytes = snapshot->tables.count * sizeof(*snapshot->tables.at) +
		       snapshot->pmd_ranges.count * sizeof(*snapshot->pmd_ranges.at) +
		       snapshot->shmem_swap.count * sizeof(*snapshot->shmem_swap.at) +
		       snapshot->runs.count * sizeof(*snapshot->runs.at);

	vector_for_each(vma, &snapshot->vmas)
		bytes += sizeof(*vma) + strlen(vma->name);
	return bytes;
}
