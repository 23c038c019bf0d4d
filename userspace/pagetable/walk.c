// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/walk.h"

#include <fcntl.h>
#include <linux/kernel-page-flags.h>
#include <unistd.h>

#include "pagetable/scan.h"
#include "proc/page_file.h"
#include "util/progress.h"

const struct vma unknown_vma = { .name = "[unknown]" };

struct cursor {
	struct source *source;
	const struct walker *walker;
	struct table_batch batch;
	u64 first; /* the range, inclusive, since its end may not fit */
	u64 last;
	size_t vma; /* index of the first VMA that the walk has not passed */
};

static int walk_table(struct cursor *cursor, const struct pw_table *table, u64 path);

/* Returns the VMA at va, and sets *last to the last address with the same answer. */
static const struct vma *vma_at(struct cursor *cursor, u64 va, u64 *last)
{
	const struct vmas *vmas = &cursor->source->vmas;
	const struct vma *vma;

	while (cursor->vma < vmas->count && vmas->at[cursor->vma].end <= va)
		cursor->vma++;
	*last = UINT64_MAX;
	if (cursor->vma == vmas->count)
		return &unknown_vma;
	vma = &vmas->at[cursor->vma];
	*last = (vma->start <= va ? vma->end : vma->start) - 1;
	return vma->start <= va ? vma : &unknown_vma;
}

static bool is_zero_page(u64 frame)
{
	struct page_file kpageflags = page_file_open("kpageflags");
	u64 flags = 0;

	page_file_fetch(&kpageflags, frame, 1);
	page_file_read(&kpageflags, frame, &flags);
	page_file_close(&kpageflags);
	return flags & 1ULL << KPF_ZERO_PAGE;
}

/* The kernel allocates huge_zero_folio on demand, so its PFN is learnt from a mapping of it. */
static void learn_huge_zero(struct source *source, const struct slice *slice)
{
	struct pw_entry entry = slice_entry(slice, 0);

	if (source->ops->has_current_frames && !pw_is_kernel(slice->va) && !slice->vma->inode &&
	    pw_may_be_huge_zero(&entry) && is_zero_page(entry.frame))
		source->facts.huge_zero_frame = entry.frame;
}

/* Passes entries to the walker, split at VMA boundaries. */
static int emit(struct cursor *cursor, struct slice slice)
{
	unsigned int left = slice.count;
	int err = 0;

	slice.facts = &cursor->source->facts;
	while (left && !err) {
		u64 last;

		slice.vma = vma_at(cursor, slice.va, &last);
		slice.count = MIN(left, ((last - slice.va) >> pw_shift(slice.level)) + 1);
		if (slice.level == PW_PMD)
			learn_huge_zero(cursor->source, &slice);
		for (const struct walker *each = cursor->walker; each && !err; each = each->along)
			err = each->slice ? each->slice(each->data, &slice) : 0;
		slice.va += slice.count * pw_entry_size(slice.level);
		slice.entries += slice.count;
		left -= slice.count;
	}
	return err;
}

static int emit_one(struct cursor *cursor, u64 raw, unsigned int level, u64 va, u64 path)
{
	struct slice slice = {
		.entries = &raw,
		.count = 1,
		.level = level,
		.va = va,
		.path = path,
	};

	return pw_is_empty(raw) ? 0 : emit(cursor, slice);
}

/* listed is the entry in the parent's copy. child->link was read later. */
static int walk_child(struct cursor *cursor, const struct pw_table *child, u64 listed, u64 path)
{
	struct pw_table copy;

	if (child->status == PW_TABLE_GONE)
		return emit_one(cursor, child->link, child->level + 1, child->va, path);
	if (child->status == PW_TABLE_COPIED && child->level == PW_PTE)
		return walk_table(cursor, child, pw_path_add(path, child->link));

	/* Fetching this table's children will reuse the batch that it is in. */
	copy = *child;
	if (copy.status != PW_TABLE_COPIED) {
		copy.link = listed;
		copy.phys = listed & cursor->source->facts.frame_mask;
	}
	return walk_table(cursor, &copy, pw_path_add(path, copy.link));
}

/* How many tables from slot index on can be fetched at once. */
static unsigned int batch_size(const struct pw_table *parent, unsigned int index, unsigned int last)
{
	unsigned int count = 1;

	if (parent->level != PW_PMD || pw_is_kernel(parent->va))
		return 1;
	while (count < SOURCE_BATCH && index + count <= last &&
	       pw_is_table(parent->entries[index + count], PW_PMD))
		count++;
	return count;
}

static int fetch(struct cursor *cursor, unsigned int level, u64 va, unsigned int count)
{
	if (cursor->source->ops->fetch(cursor->source, level, va, count, &cursor->batch))
		return FAILED;
	for (const struct walker *each = cursor->walker; each; each = each->along) {
		for (unsigned int i = 0; each->fetched && i < count; i++)
			each->fetched(each->data, &cursor->batch.tables[i]);
	}
	return 0;
}

static int walk_children(struct cursor *cursor, const struct pw_table *parent, unsigned int index,
			 unsigned int count, u64 path)
{
	u64 va = parent->va + index * pw_entry_size(parent->level);
	int err = 0;

	if (fetch(cursor, parent->level - 1, va, count))
		return FAILED;
	progress_add_tables(count);
	for (unsigned int i = 0; i < count && !err; i++)
		err = walk_child(cursor, &cursor->batch.tables[i], parent->entries[index + i],
				 path);
	return err;
}

static int walk_upper(struct cursor *cursor, const struct pw_table *table, unsigned int index,
		      unsigned int last, u64 path)
{
	unsigned int level = table->level, count;
	u64 previous = 0;
	int err = 0;

	for (; index <= last && !err; index += count) {
		u64 va = table->va + index * pw_entry_size(level);
		u64 raw = table->entries[index];

		count = 1;
		if (!pw_is_table(raw, level)) {
			err = emit_one(cursor, raw, level, va, path);
		} else if (level <= cursor->walker->lowest) {
			continue;
		} else if (pw_is_kernel(va) && pw_same_link(raw, previous)) {
			/* espfix and KASAN map billions of pages by repeating one table. */
			struct pw_table alias = {
				.va = va,
				.level = level - 1,
				.status = PW_TABLE_ALIAS,
			};

			err = walk_child(cursor, &alias, raw, path);
		} else {
			previous = raw;
			count = batch_size(table, index, last);
			err = walk_children(cursor, table, index, count, path);
		}
	}
	return err;
}

static int walk_table(struct cursor *cursor, const struct pw_table *table, u64 path)
{
	unsigned int level = table->level;
	u64 table_last = table->va + (pw_table_size(level) - 1);
	unsigned int first = pw_index(MAX(cursor->first, table->va), level);
	unsigned int last = pw_index(MIN(cursor->last, table_last), level);
	int err = 0;

	for (const struct walker *each = cursor->walker; each && !err; each = each->along)
		err = each->table ? each->table(each->data, table, path) : 0;
	if (err || table->status != PW_TABLE_COPIED)
		return err;
	if (level > PW_PTE)
		return walk_upper(cursor, table, first, last, path);
	return emit(cursor, (struct slice){
				    .entries = &table->entries[first],
				    .count = last - first + 1,
				    .level = PW_PTE,
				    .va = table->va + first * PAGE_BYTES,
				    .path = path,
			    });
}

static int walk_top(struct cursor *cursor)
{
	unsigned int levels = cursor->source->facts.levels;
	struct pw_table top;
	int err;

	if (fetch(cursor, levels, pw_table_va(cursor->first, levels), 1))
		return FAILED;
	top = *cursor->batch.tables;
	progress_begin();
	err = walk_table(cursor, &top, PW_PATH_OPEN);
	progress_clear();
	return err;
}

int walk_tables(struct source *source, const struct walker *walker)
{
	unsigned int levels = source->facts.levels;
	struct cursor cursor = {
		.source = source,
		.walker = walker,
		.first = walker->range.start,
		.last = walker->range.end - 1,
		.vma = vector_seek(&source->vmas, walker->range.start),
	};
	int err;

	if (pw_is_kernel(cursor.first))
		cursor.first = MAX(cursor.first, pw_kernel_start(levels));
	else
		cursor.last = MIN(cursor.last, pw_user_end(levels) - 1);
	if (cursor.first > cursor.last)
		return 0;
	err = walk_top(&cursor);
	table_batch_release(&cursor.batch);
	return err;
}

unsigned int walk_count_used_entries(const struct pw_table *table)
{
	return table->status == PW_TABLE_COPIED ? scan_count_used(table->entries, PW_ENTRIES) : 0;
}
