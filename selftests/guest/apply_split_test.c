// SPDX-License-Identifier: GPL-2.0-only
/* What advise --split splits and frees, and what it leaves alone. */
#include <sys/uio.h>

#include "lib/apply.h"
#include "lib/kinds.h"
#include "lib/testing.h"

#define SIZE (4 * MIB)
#define FILLED 32

static json_object *split(const char *options)
{
	return pagewalk("advise %d --duration 0 --split %s", getpid(), options);
}

static char *map_bloated(size_t size)
{
	char *start = map_anonymous(size);

	write_partly(start, size, FILLED);
	REQUIRE(collapse(start, size));
	return start;
}

static char *map_huge_shmem(int fd)
{
	char *start = map_fd(fd, SIZE, READ_WRITE, MAP_SHARED);

	write_pages(start, SIZE);
	REQUIRE(collapse(start, SIZE));
	read_pages(start, SIZE);
	return start;
}

static void expect_left(struct __test_metadata *_metadata, json_object *json, char *start,
			const char *reason)
{
	EXPECT_HAS(text_at(row_holding(json, "attempts", start), "reason"), reason);
	EXPECT_EQ(SIZE, huge_bytes(getpid(), start));
}

TEST(it_splits_within_the_range_and_frees_the_zeros)
{
	u64 freed = kernel_is_at_least(6, 12) ? (PMD_PAGES - FILLED) * PAGE_BYTES : 0;
	char *start, *range, first;
	json_object *json;

	NEEDS_GUEST();
	start = map_bloated(SIZE);
	first = *start;
	range = string_format("--range %p-%p", start, start + HUGE_BYTES);
	json = split(string_format("%s --dry-run", range));
	EXPECT_STREQ("would-split", apply_result(json, start));
	EXPECT_EQ(SIZE, huge_bytes(getpid(), start));

	json = split(range);
	EXPECT_STREQ("split", apply_result(json, start));
	EXPECT_STREQ("none", apply_result(json, start + HUGE_BYTES));
	EXPECT_EQ(HUGE_BYTES, huge_bytes(getpid(), start));
	EXPECT_EQ(HUGE_BYTES, count_at(json, "applied.split_bytes"));
	EXPECT_EQ(freed, count_at(json, "applied.freed_bytes"));
	EXPECT_EQ(SIZE - freed, smaps_bytes(getpid(), start, "Rss:"));
	EXPECT_EQ(first, *start);
	EXPECT_HAS(output_of("pagewalk advise %d -d 0 --split %s", getpid(), range),
		   "Nothing to split");
}

TEST(shared_memory_with_one_mapper_is_split_and_keeps_its_data)
{
	char *start;

	NEEDS_GUEST();
	start = map_huge_shmem(memfd_partly_filled(SIZE, 0));
	start[SIZE - 1] = 42;
	EXPECT_STREQ("split", apply_result(split(""), start));
	EXPECT_EQ(42, start[SIZE - 1]);
	EXPECT_EQ(0, huge_bytes(getpid(), start));
}

TEST(memory_with_a_hazard_stays_huge)
{
	char *locked, *tracked, *pinned, *aliased;
	struct iovec page = { .iov_len = PAGE_BYTES };
	json_object *json;
	int ends[2], fd;

	NEEDS_GUEST();
	locked = map_bloated(SIZE);
	REQUIRE(!mlock(locked, SIZE));
	tracked = map_bloated(SIZE);
	userfault_register(tracked, SIZE, UFFDIO_REGISTER_MODE_WP);
	pinned = map_bloated(SIZE);
	for (size_t at = 0; at < SIZE; at += HUGE_BYTES) {
		page.iov_base = pinned + at;
		REQUIRE(!pipe(ends) && vmsplice(ends[1], &page, 1, 0) == PAGE_BYTES);
	}
	fd = memfd_partly_filled(SIZE, 0);
	aliased = map_huge_shmem(fd);
	REQUIRE(!mlock2(map_fd(fd, SIZE, PROT_READ, MAP_SHARED), SIZE, MLOCK_ONFAULT));

	json = split("");
	expect_left(_metadata, json, locked, "mlock()");
	expect_left(_metadata, json, tracked, "userfaultfd");
	expect_left(_metadata, json, pinned, "pinned");
	expect_left(_metadata, json, aliased, "another mapping of the same file is locked");
}

TEST(soft_dirty_bits_and_pages_shared_by_a_fork_are_kept)
{
	char *start;
	pid_t child;

	NEEDS_GUEST();
	start = map_bloated(SIZE);
	child = child_start_idle();
	expect_left(_metadata, split(""), start, "as after a fork");
	child_end(child);
	REQUIRE(!write_file("/proc/self/clear_refs", "4"));
	expect_left(_metadata, split(""), start, "soft-dirty");
}

static char *make_bloat(void)
{
	return map_bloated(32 * MIB);
}

TEST(the_printed_command_frees_what_it_says)
{
	char *start, *text;
	pid_t pid;

	NEEDS_GUEST();
	pid = target_start(make_bloat, &start);
	text = output_of("pagewalk advise %d -d 0", pid);
	EXPECT_EQ(kernel_is_at_least(6, 12), text_has(text, "For now  free about 30 MiB"))
	TH_LOG("%s", text);
	if (!kernel_is_at_least(6, 12))
		return;
	text = output_of("%s -d 0", printed_command(text, "pagewalk advise"));
	EXPECT_HAS(text, "30 MiB that held only zeros");
	EXPECT_EQ(2 * MIB, smaps_bytes(pid, start, "Rss:"));
}

TEST_HARNESS_MAIN
