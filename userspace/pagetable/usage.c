// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/usage.h"

#include <string.h>

#include "pagetable/scan.h"
#include "pagetable/seen_pages.h"

static void add_entry(struct usage *usage, const struct pw_entry *entry, unsigned int level)
{
	u64 bytes = pw_entry_size(level);

	if (entry->state == PW_NONE)
		return;
	usage->state_bytes[entry->state] += bytes;
	if (!pw_is_resident(entry->state))
		return;
	usage->pages[level]++;
	if (entry->flags & PW_A)
		usage->accessed_bytes += bytes;
	if (entry->flags & (PW_D | PW_SAVED_DIRTY))
		usage->dirty_bytes += bytes;
	if (entry->flags & PW_ZERO)
		usage->zero_bytes += bytes;
}

static void add_bit_counts(struct usage *usage, const struct bit_counts *counts)
{
	usage->pages[PW_PTE] += counts->present;
	usage->state_bytes[PW_PRESENT] += counts->present * PAGE_BYTES;
	usage->accessed_bytes += counts->accessed * PAGE_BYTES;
	usage->dirty_bytes += counts->dirty * PAGE_BYTES;
}

void usage_add_slice(struct usage *usage, const struct slice *slice)
{
	struct bit_counts counts = { .needs_decoding = true };

	/* Nearly every PTE table holds only ordinary present pages and empty slots. */
	if (slice->level == PW_PTE)
		scan_count_bits(slice->entries, slice->count, slice->facts->saved_dirty_mask,
				&counts);
	if (!counts.needs_decoding) {
		add_bit_counts(usage, &counts);
		return;
	}
	for (unsigned int i = 0; i < slice->count; i++) {
		struct pw_entry entry = slice_entry(slice, i);

		add_entry(usage, &entry, slice->level);
	}
}

void usage_add_table(struct usage *usage, const struct pw_table *table)
{
	usage->tables[table->level]++;
	usage->unread_tables += table->status != PW_TABLE_COPIED;
}

void usage_add_entries(struct usage *usage, const struct usage *more)
{
	for (int level = PW_PTE; level <= PW_PUD; level++)
		usage->pages[level] += more->pages[level];
	for (int state = 0; state < PW_STATES; state++)
		usage->state_bytes[state] += more->state_bytes[state];
	usage->accessed_bytes += more->accessed_bytes;
	usage->dirty_bytes += more->dirty_bytes;
	usage->zero_bytes += more->zero_bytes;
	usage->shmem_swap_bytes += more->shmem_swap_bytes;
	usage->swap_is_unknown |= more->swap_is_unknown;
}

void usage_add_tables(struct usage *usage, const struct usage *more)
{
	for (int level = PW_PTE; level <= PW_MAX_LEVELS; level++)
		usage->tables[level] += more->tables[level];
	usage->unread_tables += more->unread_tables;
}

void usage_add(struct usage *usage, const struct usage *more)
{
	usage_add_entries(usage, more);
	usage_add_tables(usage, more);
}

void usage_add_shared_swap(struct usage *usage, const struct usage *more)
{
	usage->shmem_swap_bytes = MAX(usage->shmem_swap_bytes, more->shmem_swap_bytes);
	usage->swap_is_unknown |= more->swap_is_unknown;
}

u64 usage_leaves(const struct usage *usage)
{
	return usage->pages[PW_PTE] + usage->pages[PW_PMD] + usage->pages[PW_PUD];
}

u64 usage_mapped_bytes(const struct usage *usage, unsigned int lowest)
{
	u64 bytes = 0;

	for (unsigned int level = lowest; level <= PW_PUD; level++)
		bytes += usage->pages[level] * pw_entry_size(level);
	return bytes;
}

u64 usage_resident_bytes(const struct usage *usage)
{
	return usage_mapped_bytes(usage, PW_PTE) - usage->zero_bytes;
}

u64 usage_swap_bytes(const struct usage *usage)
{
	return usage->state_bytes[PW_SWAP] + usage->shmem_swap_bytes;
}

u64 usage_table_bytes(const struct usage *usage)
{
	u64 tables = 0;

	for (int level = PW_PTE; level <= PW_MAX_LEVELS; level++)
		tables += usage->tables[level];
	return tables * PAGE_BYTES;
}

double usage_huge_share(const struct usage *usage)
{
	return (double)usage_mapped_bytes(usage, PW_PMD) / (usage_mapped_bytes(usage, PW_PTE) ?: 1);
}

struct reading {
	const struct vmas *vmas;
	struct usage *total;
	struct usage current;
	size_t index; /* of the VMA that current sums */
	usage_fn each;
	void *data;
	const struct walker *along;
	struct seen_pages *seen;
};

static void finish_vmas(struct reading *reading, size_t until)
{
	for (; reading->index < until; reading->index++) {
		if (reading->each)
			reading->each(reading->data, &reading->vmas->at[reading->index],
				      &reading->current);
		usage_add_entries(reading->total, &reading->current);
		memset(&reading->current, 0, sizeof(reading->current));
	}
}

static int read_table(void *data, const struct pw_table *table, u64 path)
{
	const struct reading *reading = data;

	usage_add_table(reading->total, table);
	return reading->along->table ? reading->along->table(reading->along->data, table, path) : 0;
}

static int read_slice(void *data, const struct slice *slice)
{
	struct reading *reading = data;
	struct usage *usage = reading->total;
	struct slice fresh;

	if (slice->vma != &unknown_vma) {
		finish_vmas(reading, slice->vma - reading->vmas->at);
		usage = &reading->current;
		usage->tables[PW_PTE] += slice->level == PW_PTE;
	}
	fresh = seen_pages_add_slice(reading->seen, slice, usage);
	return reading->along->slice ? reading->along->slice(reading->along->data, &fresh) : 0;
}

int usage_read(struct source *source, struct usage *total, usage_fn each, void *data)
{
	return usage_read_along(source, total, each, data, &(struct walker){}, NULL);
}

int usage_read_along(struct source *source, struct usage *total, usage_fn each, void *data,
		     const struct walker *along, struct seen_pages *seen)
{
	struct reading reading = {
		.vmas = &source->vmas,
		.total = total,
		.each = each,
		.data = data,
		.along = along,
		.seen = seen,
	};
	struct walker walker = {
		.table = read_table,
		.slice = read_slice,
		.data = &reading,
	};
	unsigned int threads = along->table || along->slice || seen ? 1 : usage_threads_for(source);

	if (threads > 1)
		return usage_read_in_threads(source, threads, total, each, data);
	memset(total, 0, sizeof(*total));
	if (walk_tables(source, &walker))
		return FAILED;
	finish_vmas(&reading, source->vmas.count);
	return 0;
}
