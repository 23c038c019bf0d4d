// SPDX-License-Identifier: GPL-2.0-only
/* The pagemap source gives what the module does, for each kind of memory. */
#include <sys/resource.h>

#include "lib/advice.h"
#include "lib/fixtures.h"
#include "lib/testing.h"

static const char *const ways[] = { "", "without_scan" };

static size_t count_ways(void)
{
	return 1 + kernel_is_at_least(6, 7);
}

/* The tables map [vvar], which smaps and pagemap leave out on most kernels. */
static bool is_vvar(json_object *row)
{
	return string_starts(text_at(row, "mapping"), "[vvar");
}

static u64 resident_of(json_object *summary)
{
	u64 bytes = 0;

	for_each_row(row, summary, "mappings")
		bytes += is_vvar(row) ? 0 : count_at(row, "resident_bytes");
	return bytes;
}

static json_object *by_pagemap(const char *way, const char *arguments, pid_t pid)
{
	return parse_json(output_of("%s pagewalk -J --source pagemap %s %d", way, arguments, pid));
}

/* Its child shares all of it, but for the first MiB of a huge range, which is then in 4K pages. */
static pid_t start_varied(void)
{
	pid_t pid = child_start();
	char *mixed, *forked;

	if (pid)
		return pid;
	mixed = map_eligible(16 * MIB, 0);
	write_pages(mixed + 4 * MIB, 4 * MIB);
	read_pages(mixed + 10 * MIB, 2 * MIB);
	read_pages(map_anonymous(MIB), MIB / 2);
	REQUIRE(!mprotect(map_small(5 * MIB), MIB, PROT_NONE));
	REQUIRE(!mprotect(map_huge(4 * MIB), 2 * MIB, PROT_NONE));
	map_memfd("shared", 4 * MIB);
	forked = map_huge(8 * MIB);
	child_start_idle();
	write_pages(forked, MIB);
	REQUIRE(map_hugetlb(4 * MIB, 2 * MIB));
	map_hugetlb(GIB, GIB);
	map_huge(6 * MIB);
	REQUIRE(!madvise(map_small(2 * MIB), MIB, MADV_PAGEOUT));
	REQUIRE(mmap(NULL, 1ULL << 44, PROT_READ | PROT_WRITE,
		     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0) != MAP_FAILED);
	child_rest();
}

static u64 huge_of(json_object *row)
{
	return count_at(row, "pages.2M") * 2 * MIB + count_at(row, "pages.1G") * GIB;
}

TEST(each_mapping_and_the_tree_are_as_the_module_sees_them)
{
	static const char *const keys[] = { "resident_bytes", "zero_bytes", "swap_bytes",
					    "pages.1G" };
	json_object *truth;
	pid_t pid;

	NEEDS_GUEST();
	NEEDS_THP();
	swap_on();
	change_setting(THP_DIR "/shmem_enabled", "always");
	pid = start_varied();
	truth = pagewalk("summary %d", pid);
	ASSERT_LT(MIB / 2, count_at(truth, "swap_bytes"));
	ASSERT_LT(2 * MIB, count_at(truth, "zero_bytes"));
	for (size_t way = 0; way < count_ways(); way++) {
		json_object *ours = by_pagemap(ways[way], "summary", pid);

		for_each_row(row, truth, "mappings") {
			void *start = (void *)address_at(row, "start");
			json_object *our = row_holding(ours, "mappings", start);
			/* Without the scan, the huge zero page looks like 512 small ones. */
			u64 huge_zero = count_at(row, "zero_bytes") & -HUGE_BYTES;

			for (size_t i = 0; i < ARRAY_SIZE(keys) && !is_vvar(row); i++) {
				EXPECT_EQ(count_at(row, keys[i]), count_at(our, keys[i]))
				TH_LOG("%s of %p, %s", keys[i], start, ways[way]);
			}
			EXPECT_WITHIN(huge_of(our), huge_of(row) - huge_zero, huge_of(row));
			EXPECT_STREQ(text_at(row, "label"), text_at(our, "label"));
		}
		/* pagemap calls the child's huge page its own, though the parent maps half of it. */
		EXPECT_EQ(resident_of(pagewalk("summary --tree %d", pid)) + MIB,
			  resident_of(by_pagemap(ways[way], "summary --tree", pid)));
	}
}

TEST(huge_pages_are_placed_exactly_or_said_to_be_a_guess)
{
	char *start;

	NEEDS_GUEST();
	NEEDS_THP();
	start = map_anonymous(8 * MIB);
	keep_small(start, 8 * MIB);
	write_pages(start, 4 * MIB);
	REQUIRE(!madvise(start, 8 * MIB, MADV_HUGEPAGE));
	write_pages(start + 4 * MIB, 2 * MIB);
	for (size_t way = 0; way < count_ways(); way++) {
		bool is_exact = !way && kernel_is_at_least(6, 7);
		struct result map = run("%s pagewalk -J --source pagemap map %d", ways[way],
					getpid());
		json_object *row = row_holding(parse_json(map.out), "ranges", start + 4 * MIB);

		EXPECT_EQ(NULL, value_at(row, "flags"));
		EXPECT_EQ(!is_exact, text_has(map.err, "a guess"));
		EXPECT_TRUE(!is_exact || count_at(row, "page_size") == 2 * MIB);
	}
}

TEST(the_causes_and_fixes_are_those_of_the_module)
{
	json_object *truth;
	size_t compared = 0;
	pid_t pid;

	NEEDS_GUEST();
	NEEDS_THP();
	pid = child_start();
	if (!pid) {
		map_small(8 * MIB);
		map_memfd("shared", 8 * MIB);
		map_eligible(8 * MIB, 8);
		REQUIRE(!mprotect(map_eligible(8 * MIB, 512), 8 * MIB, PROT_READ));
		REQUIRE(!mlock(map_eligible(8 * MIB, 512), 8 * MIB));
		child_rest();
	}
	truth = pagewalk("advise -d 0 %d", pid);
	for_each_row(row, truth, "advice") {
		json_object *our;

		if (count_at(row, "size") != 8 * MIB)
			continue;
		our = row_holding(by_pagemap("", "advise -d 0", pid), "advice",
				  (void *)address_at(row, "start"));
		EXPECT_STREQ(causes_of(row), causes_of(our));
		EXPECT_STREQ(text_at(row, "fix"), text_at(our, "fix"));
		compared++;
	}
	EXPECT_EQ(5, compared);
}

TEST_HARNESS_MAIN
