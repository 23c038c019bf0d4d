// SPDX-License-Identifier: GPL-2.0-only
#include "share/sharing.h"

#include <stdlib.h>

#include "pagetable/frames.h"
#include "pagetable/walk.h"

/* What the entries of one slice add up to. */
struct sums {
	struct share_usage usage;
	u64 common_bytes;
};

struct pass {
	struct sharing *sharing;
	struct sharer *sharer;
	u32 owner;
	struct frames frames;
	struct frames tables; /* huge_pmd_share() lets processes share a PMD table */
	/* The page-table bytes charged to one leaf entry of the current table at each level. */
	double leaf_cost[PW_MAX_LEVELS + 1];
};

typedef void (*run_fn)(struct pass *pass, struct sums *sums, u64 start, u64 end);

/*
 * Calls visit for each physically contiguous run of resident pages in the slice. Zero pages
 * and special entries belong to no process, so they are only added up.
 */
static __always_inline struct sums for_each_run(struct pass *pass, const struct slice *slice,
						run_fn visit)
{
	u64 size = pw_entry_size(slice->level), start = 0, end = 0;
	struct sums sums = {};

	for (unsigned int i = 0; i < slice->count && slice->level <= PW_PUD; i++) {
		u64 raw = slice->entries[i], frame;
		bool is_special = slice_is_special(slice, i);

		if (!raw ||
		    (!slice_is_present(slice, i) && !pw_is_resident(slice_entry(slice, i).state)))
			continue;
		if (pw_is_zero_page(slice->facts, raw, slice->level)) {
			sums.usage.zero_bytes += size;
			continue;
		}
		if (is_special) {
			sums.usage.special_bytes += size;
			continue;
		}
		frame = pw_leaf_frame(slice->facts, raw, slice->level) & FRAME_ADDRESS_MASK;
		if (frame != end) {
			visit(pass, &sums, start, end);
			start = frame;
		}
		end = frame + size;
	}
	visit(pass, &sums, start, end);
	return sums;
}

static struct frame *table_record(struct pass *pass, const struct pw_table *table)
{
	u64 bytes;

	return frames_at(&pass->tables, table->phys, table->phys + PAGE_BYTES, &bytes);
}

static void add_alias(struct pass *pass, struct frame *frame, u64 start, u64 bytes)
{
	pass->sharing->aliased_bytes += frame->is_aliased ? 0 : bytes;
	frame->is_aliased = true;
	frame->last_owner_aliased = true;
	spans_add(&pass->sharer->aliases, start, start + bytes);
}

static inline void count_run(struct pass *pass, struct sums *sums, u64 start, u64 end)
{
	for (u64 bytes; start < end; start += bytes) {
		struct frame *frame = frames_at(&pass->frames, start, end, &bytes);

		if (!frame->maps) {
			pass->sharing->frame_bytes += bytes;
		} else if (frame->last_owner != pass->owner) {
			pass->sharing->shared_bytes += frame->is_shared ? 0 : bytes;
			frame->is_shared = true;
			frame->last_owner_aliased = false;
		} else if (!frame->last_owner_aliased) {
			add_alias(pass, frame, start, bytes);
		}
		frame->last_owner = pass->owner;
		frame->maps++;
	}
}

/* Real PFNs are dense, but a forged recording can scatter them, at 12K of frame table each. */
static int check_budget(const struct pass *pass)
{
	if (pass->frames.bytes + pass->tables.bytes <= pass->sharing->budget)
		return 0;
	return fail(
		"the frames of process %d are too scattered for this machine's memory: use a larger one, or record it again",
		pass->sharer->source->process.pid);
}

static int count_slice(void *data, const struct slice *slice)
{
	for_each_run(data, slice, count_run);
	return check_budget(data);
}

static int count_table(void *data, const struct pw_table *table, u64 path)
{
	struct pass *pass = data;

	pass->sharer->table_bytes += PAGE_BYTES;
	if (table->level != PW_PMD || !table_record(pass, table)->maps++)
		pass->sharing->table_bytes += PAGE_BYTES;
	return check_budget(pass);
}

/* A frame that was first mapped after the counting walk has a record of all zeros. */
static inline void classify_run(struct pass *pass, struct sums *sums, u64 start, u64 end)
{
	for (u64 bytes; start < end; start += bytes) {
		const struct frame *frame = frames_at(&pass->frames, start, end, &bytes);

		if (frame->is_shared)
			sums->common_bytes += bytes;
		else
			sums->usage.private_bytes += bytes;
		if (frame->is_aliased && vector_find(&pass->sharer->aliases, start))
			sums->usage.aliased_bytes += bytes;
		sums->usage.proportional_bytes += (double)(u32)bytes / (frame->maps ?: 1);
	}
}

static int classify_slice(void *data, const struct slice *slice)
{
	bool is_cow = (slice->vma->access & (VMA_WRITE | VMA_SHARED)) == VMA_WRITE;
	struct pass *pass = data;
	struct sharer *sharer = pass->sharer;
	struct sums sums = for_each_run(pass, slice, classify_run);
	struct share_usage *usage = &sums.usage;
	double repeats;

	*(is_cow ? &usage->cow_bytes : &usage->shared_bytes) = sums.common_bytes;
	/* If n entries map a frame, n - 1 are duplicates, and each is charged (n - 1) / n. */
	repeats = (share_usage_resident_bytes(usage) - usage->proportional_bytes) /
		  pw_entry_size(slice->level);
	usage->repeated_table_bytes = repeats * pass->leaf_cost[slice->level];
	share_usage_add(&sharer->total, usage);
	if (slice->vma != &unknown_vma)
		share_usage_add(&sharer->vma_usages[slice->vma - sharer->source->vmas.at], usage);
	return 0;
}

/*
 * The whole of a PTE table is charged to its used entries, however few they are. A huge page
 * is charged for its own entry, or nothing if its PMD table is shared.
 */
static int classify_table(void *data, const struct pw_table *table, u64 path)
{
	struct pass *pass = data;

	if (table->status != PW_TABLE_COPIED)
		return 0;
	if (table->level == PW_PTE) {
		pass->leaf_cost[PW_PTE] = (double)PAGE_BYTES /
					  (walk_count_used_entries(table) ?: 1);
	} else {
		bool is_common = table->level == PW_PMD && table_record(pass, table)->maps > 1;

		pass->leaf_cost[table->level] = is_common ? 0 : sizeof(*table->entries);
	}
	return 0;
}

static int walk_all(struct pass *pass, const struct walker *walker, size_t *index)
{
	size_t count = pass->sharing->sharers.count;

	for (*index = 0; *index < count; ++*index) {
		pass->sharer = &pass->sharing->sharers.at[*index];
		pass->owner = *index + 1;
		if (walk_tables(pass->sharer->source, walker))
			return FAILED;
	}
	return 0;
}

int sharing_read(struct sharing *sharing, size_t *failed)
{
	struct pass pass = { .sharing = sharing };
	struct walker count = { .table = count_table, .slice = count_slice, .data = &pass };
	struct walker classify = { .table = classify_table,
				   .slice = classify_slice,
				   .data = &pass };
	int err = walk_all(&pass, &count, failed);

	vector_for_each(sharer, &sharing->sharers) {
		vector_sort(&sharer->aliases, compare_u64);
		sharer->vma_usages = zalloc(sharer->source->vmas.count, sizeof(struct share_usage));
	}
	if (!err)
		err = walk_all(&pass, &classify, failed);
	frames_free(&pass.frames);
	frames_free(&pass.tables);
	return err;
}

void sharing_free(struct sharing *sharing)
{
	vector_for_each(sharer, &sharing->sharers) {
		free(sharer->vma_usages);
		free(sharer->aliases.at);
	}
	vector_free(&sharing->sharers);
}

void share_usage_add(struct share_usage *sum, const struct share_usage *more)
{
	sum->private_bytes += more->private_bytes;
	sum->cow_bytes += more->cow_bytes;
	sum->shared_bytes += more->shared_bytes;
	sum->zero_bytes += more->zero_bytes;
	sum->special_bytes += more->special_bytes;
	sum->aliased_bytes += more->aliased_bytes;
	sum->proportional_bytes += more->proportional_bytes;
	sum->repeated_table_bytes += more->repeated_table_bytes;
}
