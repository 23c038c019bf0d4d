// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/ranges.h"

#include "pagetable/run_scan.h"
#include "pagetable/shmem_file.h"

struct merger {
	const struct vmas *vmas;
	struct swap_stream *shmem;
	struct range open;
	range_fn each;
	void *data;
};

static void finish(struct merger *merger)
{
	if (merger->open.run.state != PW_NONE)
		merger->each(merger->data, &merger->open);
}

static inline void add(struct merger *merger, const struct range *next)
{
	struct range *open = &merger->open;

	if (open->vma == next->vma && open->status == next->status &&
	    pw_range_merge(&open->run, &next->run))
		return;
	finish(merger);
	*open = *next;
}

static int add_shmem_below(struct merger *merger, u64 end)
{
	struct swap_range swapped;
	int found;

	while ((found = swap_stream_next(merger->shmem, end, &swapped)) > 0) {
		struct range next = {
			.run = { swapped.start, swapped.end, PW_PTE, .state = PW_SWAP },
			.vma = vmas_find(merger->vmas, swapped.start) ?: &unknown_vma,
		};

		if (swapped.bytes != SWAP_UNKNOWN)
			add(merger, &next);
	}
	return found;
}

static inline int add_entries(struct merger *merger, const struct range *next)
{
	if (merger->shmem->swap) {
		if (add_shmem_below(merger, next->run.start))
			return FAILED;
		swap_stream_skip_to(merger->shmem, next->run.end);
	}
	add(merger, next);
	return 0;
}

static int add_slice(void *data, const struct slice *slice)
{
	struct pw_range decoded[RUN_SLOTS] = {};
	struct run_scan scan = { slice };

	while (run_scan_next(&scan)) {
		struct pw_slot slot = slice_slot(slice, scan.index);
		struct range next = { .vma = slice->vma };

		if (scan.is_new) {
			struct pw_entry entry = pw_decode(slice->facts, &slot);

			decoded[scan.slot] = pw_range_of(&slot, &entry);
			if (facts_are_from_pagemap(slice->facts))
				decoded[scan.slot].flags &= PW_ZERO;
		}
		next.run = decoded[scan.slot];
		next.run.start = slot.va;
		next.run.end = slot.va + scan.count * pw_entry_size(slot.level);
		if (next.run.state != PW_NONE && add_entries(data, &next))
			return FAILED;
	}
	return 0;
}

static int add_unread_table(void *data, const struct pw_table *table, u64 path)
{
	struct merger *merger = data;
	struct range next;

	if (table->status == PW_TABLE_COPIED)
		return 0;
	next = (struct range){
		.run = {
			.start = table->va,
			.end = table->va + pw_table_size(table->level),
			.state = PW_TABLE,
		},
		.status = table->status,
		.vma = vmas_find(merger->vmas, table->va) ?: &unknown_vma,
	};
	return add_entries(merger, &next);
}

int ranges_read(struct source *source, struct span span, struct swap_stream *shmem, range_fn each,
		void *data)
{
	struct merger merger = {
		.vmas = &source->vmas,
		.shmem = shmem,
		.each = each,
		.data = data,
	};
	struct walker walker = {
		.range = span,
		.table = add_unread_table,
		.slice = add_slice,
		.data = &merger,
	};

	if (walk_tables(source, &walker) || add_shmem_below(&merger, UINT64_MAX))
		return FAILED;
	finish(&merger);
	return 0;
}
