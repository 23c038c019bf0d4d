// SPDX-License-Identifier: GPL-2.0-only
#include "layout/translate.h"

#include "pagetable/shmem_swap.h"

static int add_step(void *data, const struct pw_table *table, u64 path)
{
	struct translation *translation = data;
	u64 address = translation->address;
	struct step *step = &translation->steps[translation->count];
	u64 raw = table->entries[pw_index(address, table->level)];

	if (translation->count)
		step[-1].slot.raw = table->link;
	if (table->status != PW_TABLE_COPIED)
		return 0;
	translation->count++;
	step->table = table->phys;
	step->slot = (struct pw_slot){
		.va = address & -pw_entry_size(table->level),
		/* The next step fills in an entry that points to a table, if that still exists. */
		.raw = pw_is_table(raw, table->level) ? 0 : raw,
		.path = path,
		.level = table->level,
		.accessible = translation->vma && vma_is_accessible(translation->vma),
	};
	return 0;
}

static int end_at_leaf(void *data, const struct slice *slice)
{
	struct translation *translation = data;

	translation->steps[translation->count - 1].slot.raw = slice->entries[0];
	return 0;
}

static int read_shmem_swap(struct captured *target, struct translation *translation)
{
	u64 start = translation->address & -PAGE_BYTES, end = start + PAGE_BYTES;

	if (captured_read(target, (struct request){ PART(SHMEM_SWAP), { start, end }, PAGE_BYTES }))
		return FAILED;
	translation->shmem_swap = shmem_swap_in(&target->shmem_swap, start, end);
	captured_forget(target, PART(SHMEM_SWAP));
	return 0;
}

int translation_read(struct captured *target, u64 address, struct translation *translation)
{
	struct source *source = target->source;
	struct walker walker = {
		.range = { .start = address, .end = address + 1 },
		.table = add_step,
		.slice = end_at_leaf,
		.data = translation,
	};

	*translation = (struct translation){
		.address = address,
		.vma = vmas_find(&source->vmas, address),
	};
	if (walk_tables(source, &walker))
		return FAILED;
	translation->entry = pw_decode(&source->facts,
				       &translation->steps[translation->count - 1].slot);
	if (translation->entry.state == PW_NONE && translation->vma)
		return read_shmem_swap(target, translation);
	return 0;
}
