// SPDX-License-Identifier: GPL-2.0-only
/* The module, BPF and a recording give the same answers; and the kernel's half. */
#include "lib/fixtures.h"
#include "lib/testing.h"

static pid_t start_varied(void)
{
	pid_t pid = child_start();
	char *small, *zero;

	if (pid) {
		child_stop(pid);
		return pid;
	}
	small = map_small(5 * MIB);
	zero = map_anonymous(3 * MIB);
	madvise(zero, 3 * MIB, MADV_HUGEPAGE);
	read_pages(zero, 3 * MIB);
	mprotect(small, MIB, PROT_NONE);
	mprotect(small + MIB, MIB, PROT_READ | PROT_EXEC);
	pkey_mprotect(small + 2 * MIB, MIB, PROT_READ, pkey_alloc(0, 0));
	madvise(small + 3 * MIB, MIB, MADV_PAGEOUT);
	mprotect(map_any_huge(4 * MIB), 2 * MIB, PROT_NONE);
	map_hugetlb(2 * MIB, 2 * MIB);
	map_memfd("shared", MIB);
	write_pages(mmap((void *)(1ULL << 52), PAGE_BYTES, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
			 -1, 0),
		    1);
	child_rest();
}

static char *answers(const char *target)
{
	return output_of(
		"for c in summary map 'tree --pages --columns +ENTRY'; do pagewalk $c %s || exit; done; pagewalk translate %s %p",
		target, target, answers);
}

TEST(all_three_agree_on_a_stopped_process)
{
	char *file = scratch("varied"), *expected;
	pid_t pid;

	NEEDS_MODULE();
	if (getenv("PAGEWALK_GUEST"))
		swap_on();
	pid = start_varied();
	expected = answers(string_format("%d --source module", pid));
	EXPECT_HAS(expected, "protnone");
	EXPECT_HAS(expected, "ZERO");
	if (getenv("PAGEWALK_GUEST"))
		EXPECT_HAS(expected, " swap ");
	EXPECT_STREQ(expected, answers(string_format("%d --source bpf", pid)));
	output_of("pagewalk record %d -d 0 -o %s", pid, file);
	child_end(pid);
	EXPECT_STREQ(expected, answers(file));
}

TEST(bpf_is_the_default_without_the_module)
{
	json_object *json;

	NEEDS_GUEST();
	EXPECT_STREQ("module", text_at(pagewalk("%d", getpid()), "source"));
	json = parse_json(output_of(
		"rmmod pagewalk; pagewalk tlb -J -d 0.1 %d; insmod $PAGEWALK_MODULE", getpid()));
	EXPECT_STREQ("bpf", text_at(json, "source"));
	if (kernel_has_page_idle()) {
		EXPECT_STREQ("accessed-bit", text_at(json, "method"));
		EXPECT_STREQ("page_idle", text_at(json, "cleared_by"));
	} else {
		EXPECT_STREQ("none", text_at(json, "method"));
		EXPECT_HAS(text_at(json, "reason"), "estimate them with --clear-refs");
	}
	EXPECT_STREQ("counted", text_at(event_of(json, "page-faults"), "status"));
	EXPECT_NE(NULL, value_at(json, "flushes"));
}

TEST(bpf_does_not_guess_at_a_swap_type)
{
	char *page = map_small(PAGE_BYTES);

	NEEDS_GUEST();
	poison_page(page);
	EXPECT_STREQ("unknown", text_at(pagewalk("translate --source bpf %d %p", getpid(), page),
					"translations.0.state"));
}

TEST(the_kernels_half_is_named_and_has_no_writable_code)
{
	static const char *const areas[] = { "[direct map]",	 "[vmalloc]", "[vmemmap]",
					     "[cpu entry area]", "[espfix]",  "modules]" };
	u64 text, physical;

	NEEDS_GUEST();
	text = strtoull(output_of("grep -m1 ' _text$' /proc/kallsyms"), NULL, 16);
	physical = strtoull(output_of("grep -m1 'Kernel code' /proc/iomem"), NULL, 16);
	for (int i = 0; i < 2; i++) {
		const char *source = i ? "--source bpf" : "--source module";
		json_object *found = pagewalk("translate %s %d %llx", source, getpid(), text);
		char *map = output_of("pagewalk map --kernel %s", source);

		EXPECT_EQ(physical, address_at(found, "translations.0.physical"));
		EXPECT_STREQ("[kernel image]", text_at(found, "translations.0.mapping"));
		EXPECT_TRUE(has_flags(value_at(found, "translations.0"), "P,-U,-NX"));
		for (size_t area = 0; area < ARRAY_SIZE(areas); area++) {
			EXPECT_NE(NULL, strstr(map, areas[area]))
			TH_LOG("no %s with %s", areas[area], source);
		}
		/* Only BPF may be unable to tell them from the kernel's image. */
		if (!i)
			EXPECT_NE(NULL, strstr(map, "[modules]"));
		/* One line for each alias would be billions under KASAN. */
		EXPECT_GT(20000, count_lines(map));
		/* Debian's kernels have the same audit at boot. */
		if (!run("dmesg | grep -q 'no W+X pages found'").status)
			EXPECT_EQ(0, length_at(pagewalk("map --kernel --has W,X %s", source),
					       "ranges"));
	}
}

TEST(diff_names_each_change)
{
	enum {
		MAPPED,
		UNMAPPED,
		MOVED,
		COLLAPSED,
		SPLIT,
		SWAPPED,
		REPROTECTED,
		SAME,
		KINDS
	};
	static const char *const names[] = { "mapped", "unmapped", "moved",	 "collapsed",
					     "split",  "swapped",  "reprotected" };
	char *file = scratch("before"), *at[KINDS];
	json_object *diff;
	u64 frame;

	NEEDS_GUEST();
	NEEDS_THP();
	NEEDS_COLLAPSE();
	swap_on();
	for (int kind = 0; kind < KINDS; kind++)
		at[kind] = kind == MAPPED ? map_anonymous(2 * MIB) :
			   kind == SPLIT  ? map_huge(2 * MIB) :
					    map_small(2 * MIB);
	frame = physical_address(getpid(), at[MOVED]);
	output_of("pagewalk record %d -d 0 -o %s", getpid(), file);
	write_pages(at[MAPPED], 1);
	ASSERT_EQ(0, madvise(at[MOVED], PAGE_BYTES, MADV_SOFT_OFFLINE));
	ASSERT_NE(frame, physical_address(getpid(), at[MOVED]));
	ASSERT_EQ(0, madvise(at[COLLAPSED], 2 * MIB, MADV_HUGEPAGE));
	ASSERT_TRUE(collapse(at[COLLAPSED], 2 * MIB));
	ASSERT_EQ(0, madvise(at[SPLIT] + MIB, MIB, MADV_DONTNEED));
	ASSERT_EQ(0, madvise(at[SWAPPED], MIB, MADV_PAGEOUT));
	ASSERT_EQ(0, mprotect(at[REPROTECTED], MIB, PROT_READ));
	ASSERT_EQ(0, munmap(at[UNMAPPED], 2 * MIB));
	diff = pagewalk("diff %s %d", file, getpid());
	for (int kind = 0; kind < SAME; kind++)
		EXPECT_STREQ(names[kind],
			     text_at(row_holding(diff, "changes", at[kind]), "change"));
	EXPECT_EQ(NULL, row_holding(diff, "changes", at[SAME]));
	EXPECT_EQ(MIB, count_at(diff, "bytes.split"));
	EXPECT_EQ(2 * MIB, count_at(diff, "bytes.collapsed"));
	EXPECT_STREQ("unmapped", text_at(row_holding(diff, "mappings", at[UNMAPPED]), "change"));
	EXPECT_STREQ("r--p",
		     text_at(row_holding(diff, "mappings", at[REPROTECTED]), "after.permissions"));
	EXPECT_EQ(0, length_at(pagewalk("diff %s %s", file, file), "changes"));
}

TEST_HARNESS_MAIN
