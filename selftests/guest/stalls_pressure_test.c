// SPDX-License-Identifier: GPL-2.0-only
/* Provokes the stalls that take a change to the machine, in a guest that is small enough to fill. */
#include "lib/advice.h"
#include "lib/cg.h"
#include "lib/fixtures.h"
#include "lib/stalls.h"
#include "lib/testing.h"

#define SIZE (32 * MIB)
#define NEEDS_TIMED(json, kind) NEEDS(!value_at(stalls_of(json, kind), "reason"), "fentry")

static u64 vmstat(const char *key)
{
	return number_after(read_file("/proc/vmstat"), key);
}

static u64 free_bytes(void)
{
	return number_after(read_file("/proc/meminfo"), "MemFree:") << 10;
}

static double all_seconds(json_object *json)
{
	double seconds = 0;

	for_each_row(row, json, "stalls")
		seconds += value_at(row, "seconds") ? real_at(row, "seconds") : 0;
	return seconds;
}

/* Leaves every other 64K free. */
static void fragment_memory(void)
{
	size_t size;
	char *start;

	REQUIRE(!write_file("/proc/sys/vm/drop_caches", "3"));
	size = (free_bytes() - 12 * MIB) & -HUGE_BYTES;
	start = map_small(size);
	for (size_t at = 0; at < size; at += 32 * PAGE_BYTES)
		REQUIRE(!madvise(start + at, 16 * PAGE_BYTES, MADV_DONTNEED));
}

/* Returns the time of all the faults. */
static double fault_in_huge(struct calls *calls)
{
	char *start = map_anonymous(SIZE);
	double began = clock_now();

	REQUIRE(!madvise(start, SIZE, MADV_HUGEPAGE));
	for (size_t at = 0; at < SIZE; at += HUGE_BYTES)
		TIME_CALL(calls, start[at] = 1);
	return clock_now() - began;
}

TEST(compaction_agrees_with_compact_stall_and_its_fix_ends_it)
{
	struct calls calls = {};
	json_object *json, *row;
	struct job job;
	double seconds;
	u64 stalls;

	NEEDS_GUEST();
	change_setting(THP_DIR "/defrag", "madvise");
	/* Either would have kcompactd do the work first. */
	change_setting("/proc/sys/vm/compaction_proactiveness", "0");
	change_setting("/proc/sys/vm/watermark_boost_factor", "0");
	change_setting("/proc/sys/vm/min_free_kbytes", "2048");
	fragment_memory();
	job = stalls_begin("100us");
	stalls = vmstat("compact_stall ");
	seconds = fault_in_huge(&calls);
	stalls = vmstat("compact_stall ") - stalls;
	json = stalls_end(job);
	EXPECT_GT(stalls, 3);
	/* Without fentry, each zone that is compacted counts. */
	if (value_at(stalls_of(json, "throttle"), "reason"))
		EXPECT_WITHIN(count_at(stalls_of(json, "compaction"), "count"), stalls / 2.0,
			      2 * stalls);
	else
		EXPECT_EQ(stalls, count_at(stalls_of(json, "compaction"), "count"));
	/* It is the cause of its fault, and no time counts twice. */
	row = row_with(json, "worst", "cause", "compaction");
	EXPECT_HAS(text_at(row, "kind"), "fault");
	EXPECT_HAS(text_at(row, "during"), "fault");
	EXPECT_WITHIN(stalls_share_of_calls(json, "compaction", &calls), 0.8, 1);
	EXPECT_WITHIN(real_at(stalls_of(json, "compaction"), "seconds") +
			      real_at(stalls_of(json, "huge-fault"), "seconds"),
		      0, seconds);
	/* The rest is in shootdowns, reclaim, and faults that got 4K pages after all. */
	EXPECT_WITHIN(all_seconds(json), 0.8 * seconds, real_at(json, "seconds"));

	/* stall_rows_test has the screen: emulated, clearing a page can outlast all compaction. */
	output_of(FIX_FOR_COMPACTION);
	job = stalls_begin("100us");
	fault_in_huge(&calls);
	EXPECT_EQ(0, count_at(stalls_of(stalls_end(job), "compaction"), "count"));
}

TEST(reclaim_at_a_limit_and_major_faults_agree_with_the_kernel)
{
	char *group, *start = map_anonymous(SIZE);
	json_object *json;
	double seconds;
	struct job job;
	u64 majors;

	NEEDS_GUEST();
	swap_on();
	cg_mount();
	group = cg_create(CG_ROOT);
	keep_small(start, SIZE);
	job = stalls_begin("100us");
	cg_write(group, "memory.max", SIZE / 2);
	cg_enter(group);
	seconds = clock_now();
	write_pages(start, SIZE);
	read_pages(start, SIZE / 4);
	seconds = clock_now() - seconds;
	majors = number_after(read_file("%s/memory.stat", group), "pgmajfault ");
	cg_enter(CG_ROOT);
	json = stalls_end(job);
	EXPECT_WITHIN(count_at(stalls_of(json, "reclaim"), "count") /
			      (double)cg_events(group, "max"),
		      0.98, 1.02);
	EXPECT_TRUE(is_true(row_with(json, "causes", "kind", "reclaim"), "at_cgroup_limit"));
	EXPECT_GT(majors, 100);
	EXPECT_WITHIN(count_at(stalls_of(json, "major-fault"), "count") / (double)majors, 0.98,
		      1.02);
	EXPECT_WITHIN(all_seconds(json), 0.5 * seconds, 1.2 * seconds);
}

static u64 direct_reclaims(void)
{
	return vmstat("allocstall_normal ") + vmstat("allocstall_movable ") +
	       vmstat("allocstall_dma32 ");
}

TEST(direct_reclaim_agrees_with_allocstall)
{
	json_object *json;
	struct job job;
	u64 reclaims;

	NEEDS_GUEST();
	swap_on();
	job = stalls_begin("100us");
	/* Stopped, it reclaims nothing itself. */
	child_stop(job.pid);
	reclaims = direct_reclaims();
	for (u64 before = reclaims; direct_reclaims() < before + 50;)
		map_small(HUGE_BYTES);
	reclaims = direct_reclaims() - reclaims;
	kill(job.pid, SIGCONT);
	json = stalls_end(job);
	EXPECT_WITHIN(count_at(stalls_of(json, "reclaim"), "count") / (double)reclaims, 0.8, 1.2);
	EXPECT_FALSE(is_true(row_with(json, "causes", "kind", "reclaim"), "at_cgroup_limit"));
}

TEST(a_sleep_over_memory_high_agrees_with_the_clock)
{
	char *group, *start = map_anonymous(SIZE);
	struct calls calls = {};
	json_object *json;
	struct job job;

	NEEDS_GUEST();
	cg_mount();
	group = cg_create(CG_ROOT);
	keep_small(start, SIZE);
	job = stalls_begin("5ms");
	cg_write(group, "memory.high", 8 * MIB);
	cg_write(group, "memory.swap.max", 0);
	cg_enter(group);
	for (size_t at = 0; calls.count < 5 && at < SIZE; at += PAGE_BYTES) {
		TIME_CALL(&calls, start[at] = 1);
		calls.count -= calls.at[calls.count - 1].seconds < 0.02;
	}
	cg_enter(CG_ROOT);
	json = stalls_end(job);
	NEEDS_TIMED(json, "throttle");
	EXPECT_WITHIN(stalls_share_of_calls(json, "throttle", &calls), 0.8, 1);
}

TEST(its_own_collapse_agrees_with_the_clock)
{
	struct calls calls = {};
	json_object *json;
	struct job job;
	char *start;

	NEEDS_GUEST();
	NEEDS_COLLAPSE();
	start = map_eligible(SIZE / 2, 512);
	job = stalls_begin("100us");
	for (size_t at = 0; at < SIZE / 2; at += HUGE_BYTES)
		TIME_CALL(&calls, madvise(start + at, HUGE_BYTES, MADV_COLLAPSE));
	json = stalls_end(job);
	NEEDS_TIMED(json, "collapse");
	EXPECT_EQ(calls.count, count_at(stalls_of(json, "collapse"), "count"));
	EXPECT_WITHIN(stalls_share_of_calls(json, "collapse", &calls), 0.8, 1);
}

TEST(khugepaged_is_named_as_the_holder)
{
	char *start, *page = reserve(PAGE_BYTES, PAGE_BYTES);
	json_object *holder;
	struct job job;

	NEEDS_GUEST();
	start = map_small(SIZE);
	job = stalls_begin("100us");
	change_setting(THP_DIR "/khugepaged/pages_to_scan", "4096");
	REQUIRE(!madvise(start, SIZE, MADV_HUGEPAGE));
	change_setting(THP_DIR "/khugepaged/scan_sleep_millisecs", "0");
	for (u64 before = vmstat("thp_collapse_alloc "), turn = 1;
	     turn % 256 || vmstat("thp_collapse_alloc ") < before + SIZE / HUGE_BYTES; turn++)
		mprotect(page, PAGE_BYTES, turn % 2 ? PROT_READ : PROT_NONE);
	change_setting(THP_DIR "/khugepaged/scan_sleep_millisecs", "3600000");
	holder = stalls_main_holder(stalls_end(job));
	EXPECT_STREQ("khugepaged", text_at(holder, "thread"));
	EXPECT_STREQ("kernel-thread", text_at(holder, "relation"));
}

TEST_HARNESS_MAIN
