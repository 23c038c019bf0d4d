// SPDX-License-Identifier: GPL-2.0-only
/* Analyses of made-up tables: the fast paths against one entry at a time, and odd input. */
#include "lib/testing.h"
#include "model/model.h"
#include "pagetable/ranges.h"
#include "pagetable/seen_pages.h"
#include "record/diff.h"
#include "share/sharing.h"

#define TABLES 8
#define PAGES (TABLES * PW_ENTRIES)
#define LINK (0x1000 | PW_BIT_PRESENT | PW_PATH_OPEN)

static u64 ptes[PAGES];
static VECTOR(struct range) found;

/* An address space of the first few PTE tables alone. */
static int fetch(struct source *source, unsigned int level, u64 va, unsigned int count,
		 struct table_batch *batch)
{
	struct pw_table *tables = table_batch_buffer(batch)->tables;

	for (unsigned int i = 0; i < count; i++, va += HUGE_BYTES) {
		tables[i] = (struct pw_table){ .va = va, .link = LINK, .level = level };
		for (int slot = 0; slot < (level == PW_PMD ? TABLES : 1); slot++)
			tables[i].entries[slot] = LINK;
		if (level == PW_PTE)
			memcpy(tables[i].entries, &ptes[va / PAGE_BYTES], PAGE_BYTES);
	}
	return 0;
}

static void make_random_space(struct source *source)
{
	static const u64 kinds[] = { 0, 0x67, 0x67, 0x27, 0x25, 0x225, 0x160, 0x2, 0x60 };
	static const struct source_ops ops = { .fetch = fetch };

	*source = (struct source){
		.ops = &ops,

		.facts = { .levels = 4 + lrand48() % 2,
			   .frame_mask = 0xffffff000,
			   .zero_frame = 0x1000,
			   .swap_kinds = { PW_SWAP_AREA } },
	};
	for (u64 page = 0; page < PAGES;) {
		u64 kind = kinds[lrand48() % ARRAY_SIZE(kinds)];
		u64 length = 1 + lrand48() % (1 << lrand48() % 12);

		for (; length-- && page < PAGES; page++)
			ptes[page] = kind & ~0x60 ? kind | (1 + lrand48() % 3) << 12 : kind;
	}
	for (u64 start = 0, end; start < PAGES * PAGE_BYTES; start = end) {
		end = start + (1 + lrand48() % 1500) * PAGE_BYTES;
		*vector_add(&source->vmas) = (struct vma){ start, end, .access = lrand48() % 2,
							   .name = "" };
	}
}

static struct pw_entry entry_at(const struct source *source, u64 va)
{
	struct pw_slot slot = { va, ptes[va / PAGE_BYTES], PW_PATH_OPEN, PW_PTE,
				vma_is_accessible(vmas_find(&source->vmas, va)) };

	return pw_decode(&source->facts, &slot);
}

static void keep(void *data, const struct range *range)
{
	*vector_add(&found) = *range;
}

TEST(ranges_cover_each_entry_once_and_are_as_long_as_they_can_be)
{
	for (int seed = 0; seed < 300; seed++) {
		struct source source;
		u64 va = 0;

		srand48(seed);
		make_random_space(&source);
		found.count = 0;
		ASSERT_EQ(0, ranges_read(&source, (struct span){}, &(struct swap_stream){}, keep,
					 NULL));
		vector_for_each(range, &found) {
			struct range before = range == found.at ? (struct range){} : range[-1];

			ASSERT_FALSE(before.vma == range->vma &&
				     pw_range_merge(&before.run, &range->run));
			ASSERT_LE(va, range->run.start);
			for (; va < range->run.start; va += PAGE_BYTES)
				ASSERT_EQ(PW_NONE, entry_at(&source, va).state);
			for (; va < range->run.end; va += PAGE_BYTES) {
				ASSERT_EQ(entry_at(&source, va).state, range->run.state);
				ASSERT_EQ(entry_at(&source, va).flags, range->run.flags);
				ASSERT_EQ(vmas_find(&source.vmas, va), range->vma);
			}
		}
		for (; va < PAGES * PAGE_BYTES; va += PAGE_BYTES)
			ASSERT_EQ(PW_NONE, entry_at(&source, va).state);
	}
}

TEST(sums_equal_those_of_each_entry)
{
	for (int seed = 0; seed < 300; seed++) {
		u64 resident = 0, dirty = 0, zero = 0, swapped = 0;
		struct source source;
		struct usage usage;

		srand48(seed);
		make_random_space(&source);
		for (u64 va = 0; va < PAGES * PAGE_BYTES; va += PAGE_BYTES) {
			struct pw_entry entry = entry_at(&source, va);

			resident += pw_is_resident(entry.state);
			dirty += !!(entry.flags & PW_D);
			zero += !!(entry.flags & PW_ZERO);
			swapped += entry.state == PW_SWAP;
		}
		ASSERT_EQ(0, usage_read(&source, &usage, NULL, NULL));
		ASSERT_EQ(resident, usage.pages[PW_PTE]);
		ASSERT_EQ(dirty * PAGE_BYTES, usage.dirty_bytes);
		ASSERT_EQ(zero * PAGE_BYTES, usage.zero_bytes);
		ASSERT_EQ(swapped * PAGE_BYTES, usage.state_bytes[PW_SWAP]);
		ASSERT_EQ(TABLES, usage.tables[PW_PTE]);
	}
}

/* The frames are few, so nearly every entry repeats an earlier one, with other bits. */
TEST(a_frame_counts_once_and_with_the_bits_of_all_its_entries)
{
	for (int seed = 0; seed < 300; seed++) {
		u32 flags[4] = {}, is_resident[4] = {};
		u64 resident = 0, accessed = 0, dirty = 0;
		struct seen_pages seen = {};
		struct source source;
		struct usage usage;

		srand48(seed);
		make_random_space(&source);
		for (u64 va = 0; va < PAGES * PAGE_BYTES; va += PAGE_BYTES) {
			struct pw_entry entry;

			/* These would count each time, or have another frame. */
			if (ptes[va / PAGE_BYTES] & (PW_BIT_SPECIAL | PW_BIT_GLOBAL))
				ptes[va / PAGE_BYTES] = 0;
			if (lrand48() % 2 || va > (u64)seed * PAGE_BYTES)
				ptes[va / PAGE_BYTES] &= ~(PW_BIT_ACCESSED | PW_BIT_DIRTY);
			entry = entry_at(&source, va);
			if (pw_is_resident(entry.state)) {
				is_resident[entry.frame / PAGE_BYTES] = true;
				flags[entry.frame / PAGE_BYTES] |= entry.flags;
			}
		}
		for (size_t pfn = 0; pfn < ARRAY_SIZE(flags); pfn++) {
			resident += is_resident[pfn];
			accessed += !!(flags[pfn] & PW_A);
			dirty += !!(flags[pfn] & PW_D);
		}
		ASSERT_EQ(0,
			  usage_read_along(&source, &usage, NULL, NULL, &(struct walker){}, &seen));
		ASSERT_EQ(resident * PAGE_BYTES, usage_resident_bytes(&usage));
		ASSERT_EQ(resident * PAGE_BYTES, usage.state_bytes[PW_PRESENT]);
		ASSERT_EQ(accessed * PAGE_BYTES, usage.accessed_bytes);
		ASSERT_EQ(dirty * PAGE_BYTES, usage.dirty_bytes);
		seen_pages_free(&seen);
	}
}

TEST(a_search_does_not_depend_on_the_one_before)
{
	struct spans spans = {};

	for (u64 end = 4; end < 200; end += 4) {
		for (int i = 0; i < 1000; i++) {
			u64 address = lrand48() % (end + 4);

			ASSERT_EQ(MIN(address / 4, spans.count), vector_seek(&spans, address));
		}
		*vector_add(&spans) = (struct span){ end - 2, end };
	}
	vector_free(&spans);
}

static void add_changes(void *changes, const struct difference *difference)
{
	*(u32 *)changes |= difference->changes;
}

TEST(one_inode_number_on_two_devices_is_two_files)
{
	struct vma was = { 0, PAGE_BYTES, .device = 1, .inode = 2 }, is = was;
	struct vmas before = { .at = &was, .count = 1 }, after = { .at = &is, .count = 1 };
	u32 changes = 0;

	diff_vmas(&before, &after, add_changes, &changes);
	EXPECT_EQ(0, changes);
	is.device++;
	diff_vmas(&before, &after, add_changes, &changes);
	EXPECT_EQ(1 << CHANGE_MAPPED | 1 << CHANGE_UNMAPPED, changes);
}

static int share_with_stride(u64 stride)
{
	struct sharing sharing = { .budget = MIB };
	struct source source;
	size_t failed;

	make_random_space(&source);
	source.facts.frame_mask = (1ULL << 52) - PAGE_BYTES;
	for (u64 page = 0; page < PAGES; page++)
		ptes[page] = page * stride | PW_BIT_PRESENT;
	vector_add(&sharing.sharers)->source = &source;
	return sharing_read(&sharing, &failed);
}

TEST(scattered_frames_cannot_use_up_memory)
{
	EXPECT_EQ(0, share_with_stride(PAGE_BYTES));
	EXPECT_EQ(FAILED, share_with_stride(1ULL << 30));
	EXPECT_HAS(failure_text(), "too scattered");
}

TEST(the_model_stops_reading_at_its_budget)
{
	struct model model = { .page_bits = 12, .budget = 64 * 1024 };
	struct source source;

	make_random_space(&source);
	for (u64 page = 0; page < PAGES; page++)
		ptes[page] = 2 * page * PAGE_BYTES | PW_BIT_PRESENT;
	EXPECT_EQ(FAILED, model_add_process(&model, &source));
	EXPECT_HAS(failure_text(), "too many to model");
	EXPECT_GE(2 * PW_ENTRIES, model.spaces.at->extents.count);
}

TEST_HARNESS_MAIN
