// SPDX-License-Identifier: GPL-2.0-only
/* The working set on known sets of pages, and when Accessed bits may be cleared. */
#include "lib/testing.h"

struct sets {
	char *small;
	char *huge;
	char *late;
};

static struct sets *start_reader(pid_t *pid)
{
	struct sets *sets = shared_memory(sizeof(*sets));

	*pid = child_start();
	if (*pid)
		return sets;
	sets->small = map_small(32 * MIB);
	sets->huge = map_any_huge(32 * MIB);
	sets->late = map_small(MIB);
	mprotect(sets->late, MIB, PROT_NONE);
	child_ready();
	/* So few that they would stay in a TLB that was not flushed. */
	for (;;) {
		read_pages(sets->small, 200 * PAGE_BYTES);
		for (int i = 0; i < 5; i++)
			read_pages(sets->huge + i * HUGE_BYTES, 1);
	}
}

TEST(known_sets_of_small_and_huge_pages)
{
	json_object *json, *small, *huge;
	struct sets *sets;
	u64 before = 0;
	pid_t pid;

	NEEDS_GUEST();
	sets = start_reader(&pid);
	json = pagewalk("wss %d --duration 1", pid);
	small = row_holding(json, "mappings", sets->small);
	huge = row_holding(json, "mappings", sets->huge);
	EXPECT_EQ(200 * PAGE_BYTES, count_at(small, "accessed_bytes"));
	EXPECT_EQ(5 * HUGE_BYTES, count_at(huge, "accessed_bytes"));
	EXPECT_EQ(0, count_at(row_holding(json, "mappings", sets->late), "accessed_bytes"));
	EXPECT_WITHIN(count_at(json, "accessed_bytes") / (200.0 * PAGE_BYTES + 5 * HUGE_BYTES), 1,
		      1.02);
	/* No Dirty bit was cleared. */
	EXPECT_EQ(32 * MIB, count_at(small, "dirty_bytes"));
	EXPECT_EQ(32 * MIB, count_at(huge, "dirty_bytes"));
	EXPECT_LT(1, length_at(json, "curve"));
	for_each_row(window, json, "curve") {
		EXPECT_LE(before, count_at(window, "accessed_bytes"));
		before = count_at(window, "accessed_bytes");
	}
	EXPECT_EQ(before, count_at(json, "accessed_bytes"));
	/* Reclaim still knows that the idle pages were used, where the kernel lets it. */
	if (number_after(read_file(DEBUGFS "/info"), "keeps_young "))
		EXPECT_EQ(32 * MIB, smaps_bytes(pid, sets->small, "Referenced:"));
	if (!kernel_has_page_idle())
		EXPECT_REFUSED(1, "needs --clear-refs", "pagewalk wss %d --source bpf", pid);
}

static char *map_cached(int fd, size_t size, int protection)
{
	char *start = mmap(NULL, size, protection, MAP_SHARED, fd, 0);

	REQUIRE(start != MAP_FAILED);
	keep_small(start, size);
	return start;
}

static int cached_file(size_t size)
{
	int fd = memfd_create("index", 0);

	REQUIRE(write(fd, memset(zalloc(size, 1), 1, size), size) == (ssize_t)size);
	return fd;
}

TEST(a_frame_that_is_mapped_three_times_counts_once)
{
	pid_t pid;

	NEEDS_GUEST();
	pid = child_start();
	if (!pid) {
		int fd = cached_file(8 * MIB);
		char *views[3];

		for (int i = 0; i < 3; i++)
			read_pages(views[i] = map_cached(fd, 8 * MIB, PROT_READ), 8 * MIB);
		child_ready();
		for (int i = 0;; i = (i + 1) % 3)
			read_pages(views[i], 8 * MIB);
	}
	/* Pages that still wait in a folio_batch are on no LRU list, and are untracked. */
	EXPECT_WITHIN(count_at(pagewalk("wss %d -d 1", pid), "accessed_bytes"), 7.7 * MIB,
		      8.2 * MIB);
}

/* It reads once pagewalk has cleared the bits, and waits for the end of a window. */
static void expect_400_pages(struct __test_metadata *_metadata, int protection)
{
	char **index = shared_memory(2 * sizeof(*index));
	pid_t pid = child_start();
	json_object *row;
	struct job job;

	if (!pid) {
		index[0] = map_cached(cached_file(32 * MIB), 32 * MIB, protection);
		child_ready();
		raise(SIGSTOP);
		for (int i = 0; i < 400; i++)
			read_pages(index[0] + i * 20 * PAGE_BYTES, 1);
		index[1] = index[0];
		pause();
	}
	WAIT_UNTIL(strstr(read_file("/proc/%d/status", pid), "State:\tT"));
	job = job_await_measuring(job_start("exec pagewalk wss %d --json -d 1000", pid));
	kill(pid, SIGCONT);
	WAIT_UNTIL(index[1]);
	kill(job.pid, SIGINT);
	row = row_holding(parse_json(job_finish(job).out), "mappings", index[0]);
	/* In Linux 6.1, a fault at the start of a VMA maps into the next 64K too. */
	EXPECT_WITHIN(count_at(row, "accessed_bytes"), 400 * PAGE_BYTES, 401 * PAGE_BYTES);
	EXPECT_EQ(smaps_bytes(pid, index[0], "Rss:"),
		  count_at(row, "accessed_bytes") + count_at(row, "mapped_ahead_bytes"));
	EXPECT_LT(16 * MIB, count_at(row, "mapped_ahead_bytes"));
}

TEST(pages_that_the_kernel_mapped_ahead_are_apart)
{
	NEEDS_GUEST();
	expect_400_pages(_metadata, PROT_READ);
	expect_400_pages(_metadata, PROT_READ | PROT_WRITE);
}

TEST(accessed_bits_are_cleared_by_default_only_if_reclaim_is_told)
{
	pid_t pid = child_start_idle();
	json_object *json;

	NEEDS_GUEST();
	json = pagewalk("tlb %d --duration 0.2", pid);
	if (number_after(read_file(DEBUGFS "/info"), "keeps_young ")) {
		EXPECT_STREQ("accessed-bit", text_at(json, "method"));
	} else {
		EXPECT_STREQ("none", text_at(json, "method"));
		EXPECT_HAS(text_at(json, "reason"), "--method accessed-bit");
	}
}

TEST(more_processes_than_descriptors_are_all_counted)
{
	json_object *json;

	NEEDS_GUEST();
	json = parse_json(output_of("ulimit -n 40; pagewalk wss --json -d 0.01 --tree %d",
				    child_start_program("backends 41 1")));
	EXPECT_EQ(41, count_at(json, "processes"));
	EXPECT_EQ(0, length_at(json, "left_out"));
}

TEST_HARNESS_MAIN
