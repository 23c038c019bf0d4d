// SPDX-License-Identifier: GPL-2.0-only
/* advise --apply beside others: real-time pollers, trackers of writes, and a second --apply. */
#include <sched.h>

#include "lib/apply.h"
#include "lib/kinds.h"
#include "lib/testing.h"

#define SIZE (4 * MIB)
#define FILLED 384
#define SOFT_DIRTY (1ULL << 55)

static char *make_heap(void)
{
	return map_eligible(SIZE, FILLED);
}

static char *make_memfd(void)
{
	return map_memfd("tracked", SIZE);
}

/* Each new page waits in its CPU's LRU batch, which only a kworker there can drain. */
static pid_t start_realtime(bool polls)
{
	struct sched_param priority = { .sched_priority = 1 };
	pid_t pid = child_start();
	char *page;

	if (pid) {
		WAIT_UNTIL(sched_getscheduler(pid) == SCHED_FIFO);
		return pid;
	}
	page = map_small(PAGE_BYTES);
	pin_to_cpu(1);
	child_ready();
	REQUIRE(!sched_setscheduler(0, SCHED_FIFO, &priority));
	/* A tool that does not refuse would otherwise hang the test for good. */
	for (double end = clock_now() + 30; polls && clock_now() < end;) {
		REQUIRE(!madvise(page, PAGE_BYTES, MADV_DONTNEED));
		write_pages(page, PAGE_BYTES);
	}
	for (;;)
		pause();
}

TEST(an_unrelated_real_time_poller_is_refused_beforehand)
{
	pid_t pid, poller;
	char *start;

	NEEDS_GUEST();
	pid = target_start(make_heap, &start);
	/* So that its files are cached before a CPU is taken. */
	pagewalk("advise %d -d 0 --dry-run", pid);
	change_setting("/proc/sys/kernel/sched_rt_runtime_us", "-1");
	poller = start_realtime(true);
	EXPECT_REFUSED(1, string_format("process %d keeps CPU 1", poller),
		       "pagewalk advise %d -d 0 --apply", pid);
	EXPECT_REFUSED(1, "freeze the target", "pagewalk advise %d -d 0 --apply --allow-realtime",
		       pid);
	child_end(poller);
	EXPECT_EQ(0, huge_bytes(pid, start));
	start_realtime(false);
	apply_to(pid, "");
	EXPECT_EQ(SIZE, huge_bytes(pid, start));
}

static u64 soft_dirty_pages(pid_t pid, const char *start)
{
	u64 count = 0;

	for (u64 at = 0; at < SIZE; at += PAGE_BYTES)
		count += !!(pagemap_entry(pid, start + at) & SOFT_DIRTY);
	return count;
}

static void track_own_writes(char *start)
{
	REQUIRE(!write_file("/proc/self/clear_refs", "4"));
	write_pages(start, 100 * PAGE_BYTES);
}

static void expect_left_for_tracking(struct __test_metadata *_metadata, pid_t pid, char *start)
{
	json_object *json = apply_to(pid, "");

	EXPECT_STREQ("left", apply_result(json, start));
	EXPECT_HAS(text_at(row_holding(json, "attempts", start), "reason"), "soft-dirty");
	EXPECT_EQ(100, soft_dirty_pages(getpid(), start));
}

TEST(tracked_writes_are_left_alone)
{
	char *(*const makers[])(void) = { make_memfd, make_heap };

	NEEDS_GUEST();
	for (size_t i = 0; i < ARRAY_SIZE(makers); i++) {
		char *start = makers[i]();

		track_own_writes(start);
		expect_left_for_tracking(_metadata, getpid(), start);
	}
}

TEST(another_mappers_tracked_writes_are_left_alone)
{
	char *start;
	pid_t pid;

	NEEDS_GUEST();
	start = make_memfd();
	pid = child_start();
	if (!pid) {
		read_pages(start, SIZE);
		child_rest();
	}
	track_own_writes(start);
	expect_left_for_tracking(_metadata, pid, start);
}

TEST(two_at_once_take_turns)
{
	struct held_apply first;
	struct job second;
	char *start;
	pid_t pid;

	NEEDS_GUEST();
	pid = target_start(make_heap, &start);
	first = apply_hold(pid, "");
	second = job_start("exec pagewalk advise %d -d 0 --apply --json", pid);
	WAIT_UNTIL(*read_file("/proc/self/fd/%d", second.err));
	EXPECT_EQ(SIZE, count_at(apply_release(first), "applied.collapsed_bytes"));
	EXPECT_EQ(0, count_at(parse_json(job_finish(second).out), "applied.collapsed_bytes"));
}

TEST(an_exit_meanwhile_still_gives_json)
{
	struct held_apply held;
	struct result result;
	char *start, text[PAGE_BYTES];
	pid_t pid;

	NEEDS_GUEST();
	pid = target_start(make_heap, &start);
	held = apply_hold(pid, "");
	child_end(pid);
	while (read(held.pipe, text, sizeof(text)) > 0)
		continue;
	result = job_finish(held.job);
	EXPECT_EQ(1, result.status);
	EXPECT_HAS(text_at(parse_json(result.out), "error"), "exited");
	EXPECT_EQ(0, count_at(parse_json(result.out), "applied.collapsed_bytes"));

	pid = target_start(make_heap, &start);
	held.job = job_await_measuring(job_start("exec pagewalk advise %d -J -d 800 --apply", pid));
	child_end(pid);
	EXPECT_HAS(text_at(parse_json(job_finish(held.job).out), "error"), "exited");
}

TEST(an_orphan_stays_in_the_tree)
{
	struct family {
		pid_t parent;
		pid_t worker;
		char *heap;
	} *family = shared_memory(sizeof(*family));
	struct job job;
	pid_t root;

	NEEDS_GUEST();
	root = child_start();
	if (!root && !child_start()) {
		family->parent = getpid();
		if (!fork()) {
			family->heap = make_heap();
			__atomic_store_n(&family->worker, getpid(), __ATOMIC_RELEASE);
			pause();
		}
		WAIT_UNTIL(__atomic_load_n(&family->worker, __ATOMIC_ACQUIRE));
	}
	if (!root)
		child_rest();
	job = job_await_measuring(
		job_start("exec pagewalk advise --tree %d -J -d 3 --method none --apply", root));
	kill(family->parent, SIGKILL);
	EXPECT_STREQ("collapsed", apply_result(parse_json(job_finish(job).out), family->heap));
	EXPECT_EQ(SIZE, huge_bytes(family->worker, family->heap));
	kill(family->worker, SIGKILL);
}

TEST_HARNESS_MAIN
