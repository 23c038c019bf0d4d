// SPDX-License-Identifier: GPL-2.0-only
/* Ranges of owners, the frames of allocators, and the bound on what sampled stacks take. */
#include "lib/testing.h"
#include "measure/stacks/tallies.h"
#include "util/span_map.h"

#define ADDRESSES 300

TEST(a_span_map_agrees_with_an_array)
{
	u64 values[ADDRESSES] = {};
	struct span_map map = {};

	for (int round = 0; round < 3000; round++) {
		u64 start = lrand48() % ADDRESSES, value = lrand48() % 4, changes = 0;
		u64 end = start + lrand48() % 40;

		end = MIN(end, ADDRESSES);
		span_map_set(&map, (struct span){ start, end }, value);
		while (start < end)
			values[start++] = value;
		for (u64 at = 0; at < ADDRESSES; at++) {
			ASSERT_EQ(values[at], span_map_get(&map, at));
			changes += values[at] && (!at || values[at] != values[at - 1]);
		}
		ASSERT_EQ(changes, map.count);
	}
}

TEST(a_full_span_map_keeps_the_large_ranges)
{
	struct span_map map = {};

	span_map_set(&map, (struct span){ 1ULL << 40, 1ULL << 41 }, 7);
	for (u64 at = 0; at < 3 * SPAN_MAP_ROOM; at++)
		span_map_set(&map, (struct span){ 2 * at, 2 * at + 1 }, 1);
	EXPECT_GT(SPAN_MAP_ROOM, map.count);
	EXPECT_EQ(7, span_map_get(&map, 1ULL << 40));
}

/* The functions are outermost first, and "f@libc.so.6" is one in a library. */
static const char *site_of(const char *functions)
{
	struct stacks stacks = {};
	u32 stack = STACK_NONE;

	for (char *rest = strdup(functions), *object; (object = strsep(&rest, ";"));) {
		const char *name = strsep(&object, "@");

		stack = stacks_add(&stacks, stack,
				   (struct code_place){ function_of_symbol(*name ? name : NULL),
							string_intern(object ?: "/bin/program") });
	}
	stack = stack_without_allocator(&stacks, stack);
	REQUIRE(stacks.frames.at);
	return stack_has_frames(stack) ? code_place_name(stack_place(&stacks, stack)) : "";
}

TEST(the_site_is_the_first_frame_of_the_program)
{
	EXPECT_STREQ("load", site_of("main;load;strdup@/lib/libc.so.6;@/lib/libc.so.6"));
	EXPECT_STREQ("dictExpand",
		     site_of("main;dictExpand;zcalloc;je_calloc;arena_slow;pages_map;mmap64"));
	EXPECT_STREQ("alloc_table", site_of("main;alloc_table.constprop.0;xmalloc;malloc"));
	EXPECT_STREQ("grow", site_of("std::sort;grow;std::vector<int>::push_back;_Znwm;malloc"));
	EXPECT_STREQ("app::build",
		     site_of("core::ops::call;app::build;<T as alloc::vec::From>::f"));
	EXPECT_STREQ("load", site_of("main;prealloc;test_malloc_speed;load;realloc"));
	EXPECT_STREQ("[program]", site_of("main;;__mmap"));
	EXPECT_STREQ("", site_of("_dl_start@/lib/ld-linux-x86-64.so.2"));
}

TEST(a_vma_is_divided_only_between_long_runs)
{
	static const struct {
		u64 mib;
		int line;
	} pieces[] = { { 40, 1 }, { 1, 3 }, { 40, 1 }, { 30, 2 }, { 1, 3 } };
	struct allocations allocations = {};
	struct stacks stacks = {};
	struct spans parts;
	u64 end = GIB + PAGE_BYTES;

	for (size_t i = 0; i < ARRAY_SIZE(pieces); i++, end += pieces[i - 1].mib * MIB)
		*vector_add(&allocations) = (struct allocation){
			end, end + pieces[i].mib * MIB,
			stacks_add(&stacks, STACK_NONE,
				   (struct code_place){ "f", "a.out", "a.c", pieces[i].line })
		};
	parts = allocations_divide(&stacks, &allocations, (struct span){ GIB + PAGE_BYTES, end });
	ASSERT_EQ(2, parts.count);
	EXPECT_EQ(GIB + 82 * MIB, parts.at[1].start);
	EXPECT_EQ(end, parts.at[1].end);
}

TEST(tallies_give_up_addresses_and_keep_their_weight)
{
	struct stack_tallies tallies = {};
	u64 weight = 0, samples = 1000000;

	for (u64 i = 0; i < samples; i++)
		stack_tallies_add(&tallies, (struct stack_tally){ .pid = i % 100,
								  .address = lrand48() * PAGE_BYTES,
								  .stack = lrand48() % 1000,
								  .weight = 1 });
	vector_for_each(tally, &tallies)
		weight += tally->weight;
	EXPECT_EQ(samples, weight);
	EXPECT_GE(1 << 18, tallies.room);
}

TEST_HARNESS_MAIN
