// SPDX-License-Identifier: GPL-2.0-only
/* advise on this machine's own kernel, whatever its settings, and its wrong uses. */
#include <fcntl.h>
#include <sys/prctl.h>

#include "lib/advice.h"
#include "lib/testing.h"

#define SIZE (16 * MIB)

TEST(the_predicted_cost_is_the_actual_cost)
{
	json_object *finding, *json;
	u64 before;
	char *start;

	NEEDS_ROOT();
	NEEDS_THP();
	start = map_small(SIZE);
	for (size_t at = 0; at < SIZE; at += HUGE_BYTES)
		REQUIRE(!madvise(start + at, 100 * PAGE_BYTES, MADV_DONTNEED));
	finding = advice_at(getpid(), start);
	EXPECT_HAS(causes_of(finding), "opted-out");
	EXPECT_FALSE(is_true(finding, "collapsible"));
	json = pagewalk("advise %d --duration 0 --apply", getpid());
	EXPECT_STREQ("needs-fix", text_at(row_holding(json, "attempts", start), "result"));
	EXPECT_NE(0, madvise(start, SIZE, MADV_COLLAPSE));
	EXPECT_EQ(EINVAL, errno);

	before = smaps_bytes(getpid(), start, "Rss:");
	REQUIRE(!madvise(start, SIZE, MADV_HUGEPAGE));
	pagewalk("advise %d --duration 0 --apply", getpid());
	EXPECT_EQ(SIZE, huge_bytes(getpid(), start));
	EXPECT_EQ(count_at(finding, "extra_bytes"), smaps_bytes(getpid(), start, "Rss:") - before);
}

/* The rule changed in 6.18, and the kernel has the last word. */
TEST(whether_read_only_memory_collapses)
{
	json_object *finding;
	char *start;

	NEEDS_ROOT();
	NEEDS_THP();
	start = map_small(SIZE);
	REQUIRE(!mprotect(start, SIZE, PROT_READ));
	REQUIRE(!madvise(start, SIZE, MADV_HUGEPAGE));
	finding = row_holding(pagewalk("advise %d --duration 0", getpid()), "advice",
			      start + SIZE - 1);
	EXPECT_EQ(collapse(start, SIZE), !finding || is_true(finding, "collapsible"));
}

TEST(a_vast_reservation_is_one_finding)
{
	size_t size = 20ULL << 40;
	json_object *finding;
	char *start;

	NEEDS_ROOT();
	start = map_anonymous(size);
	madvise(start, size, MADV_NOHUGEPAGE);
	for (int i = 0; i < 100; i++)
		start[size / 100 * i] = 1;
	finding = advice_at(getpid(), start);
	EXPECT_EQ(100, count_at(finding, "tlb_entries"));
	EXPECT_EQ(100 * (HUGE_BYTES - PAGE_BYTES), count_at(finding, "extra_bytes"));
	EXPECT_FALSE(is_true(finding, "recommended"));
}

TEST(a_command_is_recorded_with_its_facts)
{
	char *file = scratch("toucher.pw");
	json_object *json;

	NEEDS_ROOT();
	output_of("pagewalk record -o %s --duration 0 -- toucher 100 0", file);
	json = pagewalk("advise %s", file);
	EXPECT_STREQ("recording", text_at(json, "source"));
	EXPECT_EQ(access(THP_DIR, F_OK) != 0, !value_at(json, "thp.enabled"));
	EXPECT_REFUSED(1, "this is a recording", "pagewalk advise %s --apply", file);
}

TEST(a_recording_can_be_judged_by_layout_alone)
{
	json_object *measured = pagewalk("advise $DATA/redis.pw");
	json_object *json = pagewalk("advise $DATA/redis.pw --duration 0");

	EXPECT_STREQ("accessed-bit", text_at(measured, "method"));
	EXPECT_STREQ("none", text_at(json, "method"));
	EXPECT_NE(0, length_at(json, "advice"));
	for_each_row(row, json, "advice")
		EXPECT_EQ(NULL, value_at(row, "share"));
}

TEST(each_finding_says_whether_to_fix_or_leave_it)
{
	json_object *json = pagewalk("advise $DATA/redis.pw");

	EXPECT_NE(NULL, row_with(json, "advice", "action", "fix"));
	EXPECT_NE(NULL, row_with(json, "advice", "action", "leave"));
	for_each_row(row, json, "advice") {
		bool is_left = !strncmp(text_at(row, "fix"), "leave it", 8);

		EXPECT_STREQ(is_left ? "leave" : "fix", text_at(row, "action"));
		EXPECT_EQ(!is_left, is_true(row, "recommended"));
	}
}

TEST(apply_needs_its_own_capability)
{
	NEEDS_ROOT();
	NEEDS_THP();
	EXPECT_REFUSED(1, "CAP_SYS_NICE",
		       "setpriv --bounding-set -sys_nice pagewalk advise %d --apply", getpid());
}

TEST(wrong_uses)
{
	EXPECT_REFUSED(2, "give both", "pagewalk advise %d --budget 1G", getpid());
	EXPECT_REFUSED(2, "--budget", "pagewalk advise %d --apply --budget lots", getpid());
	EXPECT_REFUSED(2, "page faults are not", "pagewalk advise %d --method faults", getpid());
}

TEST(small_mappings_that_lie_apart_waste_tables_together)
{
	char *area = reserve(300 * HUGE_BYTES, HUGE_BYTES);
	json_object *waste;

	NEEDS_ROOT();
	ASSERT_EQ(0, munmap(area, 300 * HUGE_BYTES));
	for (char *page = area; page < area + 300 * HUGE_BYTES; page += HUGE_BYTES)
		write_pages(mmap(page, PAGE_BYTES, PROT_WRITE,
				 MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0),
			    1);
	waste = row_with(pagewalk("advise %d -d 0", getpid()), "waste", "kind", "tables");
	ASSERT_NE(NULL, waste);
	EXPECT_WITHIN(count_at(waste, "count"), 299, 305);
}

TEST(an_environment_of_any_size_is_read_within_a_limit)
{
	json_object *json;
	pid_t pid;

	NEEDS_ROOT();
	pid = child_start();
	if (!pid) {
		char *text = map_anonymous(GIB);

		memset(stpcpy(text, "MALLOC_CONF="), 'a', MIB);
		REQUIRE(!prctl(PR_SET_MM, PR_SET_MM_MAP,
			       &(struct prctl_mm_map){ (u64)text, (u64)text + 1, (u64)text,
						       (u64)text, (u64)text, (u64)text, (u64)text,
						       (u64)text, (u64)text, (u64)text,
						       (u64)text + GIB - 1, .exe_fd = -1 },
			       sizeof(struct prctl_mm_map), 0));
		child_rest();
	}
	json = pagewalk("advise %d -d 0", pid);
	EXPECT_STREQ("environment variables", text_at(json, "left_out.0.what"));
	EXPECT_GT(MIB, vmpte_bytes(pid));
}

/* What a link in /proc leads to can become a device at any time. */
TEST(a_targets_files_are_first_opened_as_paths)
{
	char *log = scratch("opened");
	int fd = memfd_create("unmapped", 0);

	NEEDS_ROOT();
	REQUIRE(!fallocate(fd, 0, 0, 4 * MIB) && !ftruncate(fd, 8 * MIB));
	write_pages(mmap(NULL, 2 * MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE, fd, 0), 2 * MIB);
	output_of("strace -e trace=openat -o %s pagewalk advise %d -d 0", log, getpid());
	EXPECT_HAS(read_file("%s", log), "map_files");
	EXPECT_STREQ(
		"",
		run("grep -E '/proc/%d/(fd|map_files)/' %s | grep -v O_PATH", getpid(), log).out);
}

TEST_HARNESS_MAIN
