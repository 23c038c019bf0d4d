// SPDX-License-Identifier: GPL-2.0-only
/* summary, map, tree and translate, against pagemap and how each page was made. */
#include <sys/prctl.h>
#include <sys/resource.h>

#include "lib/testing.h"

static void expect_frame(struct __test_metadata *_metadata, const char *address, u64 page_size)
{
	json_object *found = translation_of(address);

	EXPECT_STREQ("present", text_at(found, "state"));
	EXPECT_EQ(physical_address(getpid(), address), address_at(found, "physical"));
	EXPECT_EQ(page_size, count_at(found, "page_size"));
}

TEST(small_page_is_walked_level_by_level)
{
	static const char *const names[] = { "pte", "pmd", "pud", "p4d" };
	unsigned int level = paging_levels();
	char *address = map_small(MIB) + 0x5678;
	json_object *found;
	u64 table = 0;

	NEEDS_ROOT();
	expect_frame(_metadata, address, PAGE_BYTES);
	found = translation_of(address);
	ASSERT_EQ(level, length_at(found, "steps"));
	for_each_row(step, found, "steps") {
		EXPECT_STREQ(table ? names[level - 1] : "pgd", text_at(step, "level"));
		EXPECT_EQ(((u64)address >> (3 + 9 * level--)) % 512, count_at(step, "index"));
		EXPECT_TRUE(!table || table == address_at(step, "table"));
		table = address_at(step, "entry") & 0x7ffffffff000;
	}
	EXPECT_EQ(table + 0x678, address_at(found, "physical"));
}

TEST(offset_into_a_transparent_huge_page)
{
	NEEDS_ROOT();
	NEEDS_THP();
	expect_frame(_metadata, map_huge(2 * MIB) + 0x12345, 2 * MIB);
}

TEST(offset_into_hugetlb_pages)
{
	char *huge = map_hugetlb(2 * MIB, 2 * MIB), *giant = map_hugetlb(GIB, GIB);
	json_object *summary;

	NEEDS_ROOT();
	NEEDS(huge && giant, "a free 2M and a free 1G page in the hugetlb pool");
	expect_frame(_metadata, huge + 0x12345, 2 * MIB);
	expect_frame(_metadata, giant + 0x12345, GIB);
	expect_frame(_metadata, giant + GIB - 1, GIB);
	summary = pagewalk("summary %d", getpid());
	EXPECT_EQ(1, count_at(summary, "pages.1G"));
	EXPECT_EQ(1, count_at(row_holding(summary, "mappings", huge), "pages.2M"));
}

TEST(depth_is_found_at_run_time)
{
	char *high = mmap((void *)(1ULL << 52), PAGE_BYTES, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

	NEEDS_ROOT();
	if (getenv("PAGEWALK_LEVELS"))
		ASSERT_EQ(strtoul(getenv("PAGEWALK_LEVELS"), NULL, 10), paging_levels());
	EXPECT_EQ(paging_levels(), count_at(pagewalk("%d", getpid()), "levels"));
	expect_frame(_metadata, high, PAGE_BYTES);
	if (paging_levels() == 4)
		EXPECT_REFUSED(2, "not canonical", "pagewalk translate %d 10000000000000",
			       getpid());
}

TEST(flags_follow_how_each_page_was_made)
{
	static const struct {
		int protection;
		bool written;
		const char *flags;
	} kinds[] = {
		{ PROT_READ | PROT_WRITE, true, "P,W,U,A,D,NX,-G,-PWT,-PCD,-PAT,-ZERO" },
		{ PROT_READ, true, "P,-W,U,A,NX" },
		{ PROT_READ | PROT_EXEC, true, "P,-W,U,-NX" },
		{ PROT_READ | PROT_WRITE | PROT_EXEC, true, "P,W,U,D,-NX" },
		{ PROT_READ | PROT_WRITE, false, "P,-W,U,A,-D,NX,ZERO" },
	};
	char *pages = map_anonymous(MIB);
	json_object *map;

	NEEDS_ROOT();
	keep_small(pages, MIB);
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		char *page = pages + 2 * i * PAGE_BYTES;

		write_pages(page, kinds[i].written);
		ASSERT_EQ(0, mprotect(page, PAGE_BYTES, kinds[i].protection));
		read_pages(page, 1);
		/* Before 5.19, mprotect() leaves a private page read-only until it is written. */
		write_pages(page, kinds[i].written && kinds[i].protection & PROT_WRITE);
	}
	map = pagewalk("map %d --range %p-%p", getpid(), pages, pages + MIB);
	ASSERT_EQ(ARRAY_SIZE(kinds), length_at(map, "ranges"));
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		EXPECT_TRUE(has_flags(row_holding(map, "ranges", pages + 2 * i * PAGE_BYTES),
				      kinds[i].flags));
	map = pagewalk("map %d --has W,X", getpid());
	ASSERT_EQ(1, length_at(map, "ranges"));
	EXPECT_EQ((u64)pages + 6 * PAGE_BYTES, address_at(map, "ranges.0.start"));
}

TEST(walk_stops_where_the_tables_do)
{
	char *pages = map_small(MIB), *untouched = reserve(GIB, GIB);
	json_object *found;

	NEEDS_ROOT();
	ASSERT_EQ(0, madvise(pages, PAGE_BYTES, MADV_DONTNEED));
	found = translation_of(pages);
	EXPECT_STREQ("none", text_at(found, "state"));
	EXPECT_EQ(paging_levels(), length_at(found, "steps"));
	EXPECT_EQ(NULL, value_at(found, "physical"));
	EXPECT_GE(paging_levels() - 2, length_at(translation_of(untouched), "steps"));
	EXPECT_HAS(output_of("pagewalk translate %d 1000", getpid()), "nothing is mapped there");
	/* Reading the tables must not fault any page in. */
	EXPECT_FALSE(pagemap_entry(getpid(), pages) & PAGEMAP_PRESENT);
}

/* These pages are mapped, but pagemap and smaps leave them out. */
static bool is_kernel_data(json_object *row)
{
	return !strncmp(text_at(row, "mapping"), "[vvar", 5);
}

TEST(every_page_of_a_real_program_has_pagemaps_frame)
{
	json_object *tree, *summary;
	u64 pages = 0;
	pid_t pid;

	NEEDS_ROOT();
	/* Otherwise khugepaged may move pages between the two readers. */
	prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
	pid = child_start_program("perl -e '$| = 1; @a = (1) x 100000; print qq(\\n); sleep'");
	child_stop(pid);
	tree = pagewalk("tree %d --pages", pid);
	for_each_row(node, tree, "nodes") {
		if (strcmp(text_at(node, "state"), "present") != 0)
			continue;
		if (!is_kernel_data(node))
			ASSERT_EQ(physical_address(pid, (void *)address_at(node, "start")),
				  address_at(node, "physical"));
		pages += count_at(node, "page_size") / PAGE_BYTES;
	}
	summary = pagewalk("summary %d", pid);
	EXPECT_GT(pages, 500);
	EXPECT_EQ(pages, count_at(summary, "pages.4K") + 512 * count_at(summary, "pages.2M"));
	for_each_row(row, summary, "mappings") {
		if (!is_kernel_data(row))
			EXPECT_EQ(smaps_bytes(pid, (void *)address_at(row, "start"), "Rss:"),
				  count_at(row, "resident_bytes"));
	}
}

TEST(table_counts_equal_vmpte)
{
	json_object *summary;
	u64 tables;
	pid_t pid;

	NEEDS_ROOT();
	map_small(9 * MIB);
	if (kernel_has_thp())
		map_huge(6 * MIB);
	pid = child_start_idle();
	summary = pagewalk("summary %d", pid);
	tables = count_at(summary, "tables.pud") + count_at(summary, "tables.pmd") +
		 count_at(summary, "tables.pte");
	EXPECT_EQ(kernel_has_thp(), count_at(summary, "pages.2M") >= 3);
	/* The kernel keeps a spare table for each anonymous huge page. */
	EXPECT_EQ(vmpte_bytes(pid), (tables + count_at(summary, "pages.2M")) * PAGE_BYTES);
	EXPECT_EQ(1, count_at(summary, "tables.pgd"));
	EXPECT_EQ(paging_levels() - 4, count_at(summary, "tables.p4d"));
}

TEST(tree_stops_at_the_depth_asked_for)
{
	char *page = map_small(PAGE_BYTES);
	json_object *tree;

	NEEDS_ROOT();
	EXPECT_EQ(1, length_at(pagewalk("tree %d --depth 1", getpid()), "nodes"));
	tree = pagewalk("tree %d --range %p-%p", getpid(), page, page + 1);
	ASSERT_EQ(paging_levels(), length_at(tree, "nodes"));
	EXPECT_EQ(1, count_at(row_with(tree, "nodes", "level", "pte"), "used"));
}

TEST(twenty_tebibytes_with_a_hundred_pages)
{
	const u64 size = 20ULL << 40, stride = size / 100 & -PAGE_BYTES;
	char *area = map_anonymous(size), *next = area;
	struct rusage usage;
	json_object *map;

	NEEDS_ROOT();
	keep_small(area, size);
	for (int i = 0; i < 100; i++)
		area[i * stride] = 1;
	map = pagewalk("map %d --range %p-%p", getpid(), area, area + size);
	ASSERT_EQ(100, length_at(map, "ranges"));
	for_each_row(range, map, "ranges") {
		EXPECT_EQ((u64)next, address_at(range, "start"));
		EXPECT_EQ((u64)next + PAGE_BYTES, address_at(range, "end"));
		next += stride;
	}
	getrusage(RUSAGE_CHILDREN, &usage);
	EXPECT_LT(usage.ru_maxrss, 32 * 1024);
}

TEST_HARNESS_MAIN
