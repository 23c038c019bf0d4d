// SPDX-License-Identifier: GPL-2.0-only
/* Huge pages and tables that are wasted, and the answer's fit on one screen. */
#include <pthread.h>

#include "pagetable/physical.h"
#include "lib/advice.h"
#include "lib/testing.h"

/* A guest is slow to clear more. unit/advice_test.c has thousands. */
#define THREADS 100
#define NEEDS_KCORE() NEEDS(!access("/proc/kcore", R_OK), "/proc/kcore")

static void *rest(void *barrier)
{
	pthread_barrier_wait(barrier);
	for (;;)
		pause();
	return NULL;
}

/* The stacks are its own, as a JVM's were, since MAP_STACK opts out from 6.7 on. */
static pid_t start_threads(unsigned int count, size_t size, int advice)
{
	pid_t pid = child_start();
	pthread_barrier_t started;
	pthread_attr_t attributes;
	pthread_t thread;

	if (pid)
		return pid;
	pthread_barrier_init(&started, NULL, count + 1);
	pthread_attr_init(&attributes);
	for (unsigned int i = 0; i < count; i++) {
		char *stack = map_anonymous(size);

		REQUIRE(!madvise(stack, size, advice));
		pthread_attr_setstack(&attributes, stack, size);
		REQUIRE(!pthread_create(&thread, &attributes, rest, &started));
	}
	pthread_barrier_wait(&started);
	child_rest();
}

TEST(barely_used_stacks_are_waste_and_not_advised)
{
	json_object *json, *waste;
	pid_t pid;

	NEEDS_GUEST();
	pid = start_threads(THREADS, HUGE_BYTES, MADV_NORMAL);
	child_stop(pid);
	json = pagewalk("advise %d --duration 0", pid);
	waste = row_with(json, "waste", "kind", "stacks");
	ASSERT_NE(NULL, waste);
	EXPECT_LE(THREADS * HUGE_BYTES, rollup_bytes(pid, "AnonHugePages:"));
	EXPECT_EQ(THREADS, count_at(waste, "mappings"));
	EXPECT_WITHIN(count_at(waste, "wasted_bytes"), 0.95 * THREADS * HUGE_BYTES,
		      THREADS * HUGE_BYTES);
	EXPECT_EQ(0, count_at(json, "recommended.tlb_entries"));
	EXPECT_HAS(text_at(waste, "fix"), "smaller than 2M");
	EXPECT_HAS(text_at(waste, "fix"), "MADV_NOHUGEPAGE");
	child_end(pid);
}

TEST(the_fixes_for_stacks_work)
{
	pid_t pids[2];

	NEEDS_GUEST();
	pids[0] = start_threads(20, MIB, MADV_NORMAL);
	pids[1] = start_threads(20, HUGE_BYTES, MADV_NOHUGEPAGE);
	for (int i = 0; i < 2; i++) {
		json_object *json = pagewalk("advise %d --duration 0", pids[i]);

		EXPECT_EQ(0, rollup_bytes(pids[i], "AnonHugePages:"));
		EXPECT_EQ(NULL, row_with(json, "waste", "kind", "stacks"));
		EXPECT_EQ(0, count_at(json, "recommended.tlb_entries"));
	}
}

TEST(huge_pages_of_zeros_are_waste)
{
	json_object *json, *waste;
	char *start;

	NEEDS_GUEST();
	NEEDS_KCORE();
	start = map_anonymous(16 * MIB);
	write_partly(start, 8 * MIB, 4);
	write_partly(start + 8 * MIB, 8 * MIB, 128);
	REQUIRE(!write_file("/proc/self/clear_refs", "1"));
	json = pagewalk("advise %d --duration 0", getpid());
	waste = row_holding(json, "waste", start);
	ASSERT_NE(NULL, waste);
	EXPECT_STREQ("huge-pages", text_at(waste, "kind"));
	EXPECT_EQ((u64)start + 8 * MIB, address_at(waste, "end"));
	EXPECT_WITHIN(count_at(waste, "wasted_bytes"), 7.5 * MIB, 8 * MIB);
	/* Looking at them set no Accessed bit. */
	EXPECT_EQ(0, smaps_bytes(getpid(), start, "Referenced:"));
}

/* /proc/kcore has the kernel image's frames twice, and only the direct map shows the freed ones. */
TEST(each_frame_is_read_through_one_mapping)
{
	const struct core_ranges *ranges = physical_core_ranges();
	char page[PAGE_BYTES];

	NEEDS_GUEST();
	NEEDS_KCORE();
	EXPECT_EQ(0, physical_read_page(0, 64 * MIB, page));
	EXPECT_LT(0, ranges->count);
	vector_for_each(one, ranges) {
		for (struct core_range *other = ranges->at; other < one; other++)
			EXPECT_TRUE(one->end <= other->start || other->end <= one->start);
	}
}

TEST(tables_for_next_to_nothing)
{
	size_t size = 100 * HUGE_BYTES;
	json_object *json, *waste;
	u64 before, emptied;
	char *start;

	NEEDS_GUEST();
	start = map_eligible(size, 1);
	before = vmpte_bytes(getpid());
	REQUIRE(!madvise(start, size / 2, MADV_DONTNEED));
	/* With PT_RECLAIM the kernel keeps none of them. */
	emptied = 50 - (before - vmpte_bytes(getpid())) / PAGE_BYTES;
	json = pagewalk("advise %d --duration 0", getpid());
	waste = row_holding(json, "waste", start + (50 - emptied) * HUGE_BYTES);
	ASSERT_NE(NULL, waste);
	EXPECT_STREQ("tables", text_at(waste, "kind"));
	EXPECT_EQ(50 + emptied, count_at(waste, "count"));
	EXPECT_EQ(50 * PAGE_BYTES, count_at(waste, "mapped_bytes"));
	EXPECT_EQ((49 + emptied) * PAGE_BYTES, count_at(waste, "wasted_bytes"));
	before = vmpte_bytes(getpid());
	REQUIRE(!munmap(start, size / 2));
	EXPECT_GE(before - emptied * PAGE_BYTES, vmpte_bytes(getpid()));
}

/* Every second 2M of a heap is in a huge page, as when faults fell back. */
TEST(a_heap_left_partly_in_small_pages)
{
	size_t size = 64 * MIB, found = 0;
	json_object *json;
	char *heap, *text;

	NEEDS_GUEST();
	NEEDS_COLLAPSE();
	heap = map_eligible(size, 512);
	for (size_t at = 0; at < size; at += 2 * HUGE_BYTES)
		REQUIRE(collapse(heap + at, HUGE_BYTES));
	json = pagewalk("advise %d --duration 0", getpid());
	for (size_t at = 0; at < size; at += HUGE_BYTES) {
		json_object *finding = row_holding(json, "advice", heap + at);

		EXPECT_EQ(at / HUGE_BYTES % 2, !!finding);
		found += finding && !strcmp(text_at(finding, "cause"), "not-collapsed");
	}
	EXPECT_EQ(16, found);

	map_small(4 * MIB);
	map_memfd("a name that is much too long for any column to hold\n", 4 * MIB);
	map_eligible(250 * HUGE_BYTES, 1);
	text = output_of("COLUMNS=80 pagewalk advise %d --duration 0", getpid());
	EXPECT_GT(24, count_lines(text));
	EXPECT_HAS(text, "it is eligible");
	EXPECT_HAS(text, "Waste    khugepaged may add");
	EXPECT_HAS(output_of("pagewalk advise %d -d 0 -v", getpid()),
		   "32 MiB in 16 ranges. It is eligible");
	for (char *line; (line = strsep(&text, "\n"));)
		EXPECT_GE(80, strlen(line));
	follow_fix(row_holding(json, "advice", heap + HUGE_BYTES));
	EXPECT_EQ(size, huge_bytes(getpid(), heap));
}

TEST_HARNESS_MAIN
