// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/seen_pages.h"

#include <string.h>

/* The words of the three bitmaps for 64 PFNs lie side by side. */
enum {
	SEEN_RESIDENT,
	SEEN_ACCESSED,
	SEEN_DIRTY,
	SEEN_STRIDE = 4
};

/* Sets the bits, and returns the bytes that they stand for if they were set already. */
static u64 mark(u64 *word, u64 bits)
{
	u64 old = *word & bits;

	*word |= bits;
	return old ? __builtin_popcountll(old) * PAGE_BYTES : 0;
}

/* Marks a leaf's pages, and takes from usage those that were marked before. Returns their bytes. */
static u64 mark_leaf(struct seen_pages *seen, const struct pw_entry *entry, unsigned int level,
		     struct usage *usage)
{
	u64 bytes = pw_entry_size(level), first = entry->frame / PAGE_BYTES, again = 0;

	for (u64 pfn = first; pfn < first + bytes / PAGE_BYTES; pfn += 64) {
		u64 *words = sparse_at(&seen->words, pfn / 64 * SEEN_STRIDE);
		u64 bits = level == PW_PTE ? 1ULL << pfn % 64 : ~0ULL;

		again += mark(&words[SEEN_RESIDENT], bits);
		if (entry->flags & PW_A)
			usage->accessed_bytes -= mark(&words[SEEN_ACCESSED], bits);
		if (entry->flags & (PW_D | PW_SAVED_DIRTY))
			usage->dirty_bytes -= mark(&words[SEEN_DIRTY], bits);
	}
	seen->leaves++;
	seen->repeated_bytes += again;
	if (!again)
		return 0;
	/* If another process maps part of a huge page by PTEs, the rest counts as 4K pages too. */
	usage->pages[level]--;
	usage->pages[PW_PTE] += (bytes - again) / PAGE_BYTES;
	usage->state_bytes[entry->state] -= again;
	return again;
}

/* The same for plain PTEs, with no branch on their bits. Returns the index after the last. */
static unsigned int mark_plain(struct seen_pages *seen, const struct slice *slice,
			       unsigned int first, struct usage *usage)
{
	u64 again = 0, accessed_again = 0, dirty_again = 0;
	unsigned int i;

	for (i = first; i < slice->count && slice_is_plain(slice, i); i++) {
		u64 pfn = (slice->entries[i] & slice->facts->frame_mask) / PAGE_BYTES;
		u64 *words = sparse_at(&seen->words, pfn / 64 * SEEN_STRIDE);
		u64 bit = 1ULL << pfn % 64, accessed = bit * slice_is_accessed(slice, i);
		u64 dirty = bit * slice_is_dirty(slice, i),
		    was_seen = !!(words[SEEN_RESIDENT] & bit);

		again += was_seen;
		accessed_again += !!(words[SEEN_ACCESSED] & accessed);
		dirty_again += !!(words[SEEN_DIRTY] & dirty);
		words[SEEN_RESIDENT] |= bit;
		words[SEEN_ACCESSED] |= accessed;
		words[SEEN_DIRTY] |= dirty;
		seen->entries[i] &= was_seen - 1;
	}
	seen->leaves += i - first;
	seen->repeated_bytes += again * PAGE_BYTES;
	usage->pages[PW_PTE] -= again;
	usage->state_bytes[PW_PRESENT] -= again * PAGE_BYTES;
	usage->accessed_bytes -= accessed_again * PAGE_BYTES;
	usage->dirty_bytes -= dirty_again * PAGE_BYTES;
	return i;
}

struct slice seen_pages_add_slice(struct seen_pages *seen, const struct slice *slice,
				  struct usage *usage)
{
	struct slice fresh = *slice;

	usage_add_slice(usage, slice);
	if (!seen || slice->level > PW_PUD)
		return fresh;
	fresh.entries = memcpy(seen->entries, slice->entries, slice->count * sizeof(u64));
	for (unsigned int i = 0; i < slice->count; i++) {
		struct pw_entry entry;

		if (slice_is_plain(slice, i))
			i = mark_plain(seen, slice, i, usage);
		if (i == slice->count || !slice->entries[i])
			continue;
		entry = slice_entry(slice, i);
		if (pw_is_resident(entry.state) && !(entry.flags & PW_ZERO) &&
		    mark_leaf(seen, &entry, slice->level, usage) == pw_entry_size(slice->level))
			seen->entries[i] = 0;
	}
	return fresh;
}

static int add_slice(void *data, const struct slice *slice)
{
	struct seen_pages *seen = data;

	seen_pages_add_slice(seen, slice, seen->sum);
	return 0;
}

static int add_table(void *data, const struct pw_table *table, u64 path)
{
	usage_add_table(((struct seen_pages *)data)->sum, table);
	return 0;
}

struct walker seen_pages_walker(struct seen_pages *seen, struct usage *sum)
{
	seen->sum = sum;
	return (struct walker){ .table = add_table, .slice = add_slice, .data = seen };
}

void seen_pages_free(struct seen_pages *seen)
{
	sparse_free(&seen->words);
}
