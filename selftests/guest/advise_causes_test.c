// SPDX-License-Identifier: GPL-2.0-only
/* Each cause for anonymous memory is set up, must be named, and must yield to its fix. */
#include <linux/userfaultfd.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "lib/advice.h"
#include "lib/testing.h"
#include "module/abi.h"

#define SIZE (8 * MIB)
#define THP_2M THP_DIR "/hugepages-2048kB"

static char *map_written(size_t size)
{
	char *start = map_anonymous(size);

	write_pages(start, size);
	return start;
}

/* The whole range is one finding, and its fix gives huge pages to new memory. */
static void expect_fixed(struct __test_metadata *_metadata, const char *causes, char *start)
{
	json_object *finding = advice_at(getpid(), start);

	EXPECT_CAUSES(causes, finding);
	EXPECT_EQ((u64)start, address_at(finding, "start"));
	EXPECT_EQ((u64)start + SIZE, address_at(finding, "end"));
	EXPECT_TRUE(is_true(finding, "recommended"));
	EXPECT_EQ(SIZE / PAGE_BYTES, count_at(finding, "tlb_entries"));
	EXPECT_EQ(SIZE / HUGE_BYTES, count_at(finding, "tlb_entries_after"));
	EXPECT_EQ(0, count_at(finding, "extra_bytes"));
	EXPECT_EQ(NULL, value_at(finding, "share"));
	EXPECT_EQ(0, smaps_bytes(getpid(), start, "THPeligible:"));
	EXPECT_STREQ("", follow_fix(finding));
	EXPECT_CAUSES("not-collapsed", advice_at(getpid(), start));
	EXPECT_EQ(SIZE, huge_bytes_on_refill(start, SIZE));
}

/* The fix puts the memory that is there into huge pages. */
static void expect_collapsed(struct __test_metadata *_metadata, const char *causes, char *start)
{
	json_object *finding = advice_at(getpid(), start);

	EXPECT_CAUSES(causes, finding);
	EXPECT_TRUE(is_true(finding, "recommended"));
	EXPECT_EQ(SIZE, count_at(finding, "size"));
	EXPECT_EQ(0, huge_bytes(getpid(), start));
	if (!is_true(finding, "collapsible"))
		EXPECT_NE(0, madvise(start, SIZE, MADV_COLLAPSE));
	EXPECT_STREQ("", follow_fix(finding));
	EXPECT_EQ(SIZE, huge_bytes(getpid(), start));
}

TEST(policy_never)
{
	NEEDS_GUEST();
	change_setting(THP_DIR "/enabled", "never");
	expect_fixed(_metadata, "policy", map_written(SIZE));
}

TEST(policy_madvise)
{
	NEEDS_GUEST();
	change_setting(THP_DIR "/enabled", "madvise");
	expect_fixed(_metadata, "policy", map_written(SIZE));
}

TEST(policy_for_the_size)
{
	NEEDS_GUEST();
	NEEDS(!access(THP_2M, F_OK), "a setting for each size (6.8)");
	change_setting(THP_2M "/enabled", "never");
	expect_fixed(_metadata, "policy", map_written(SIZE));
	/* It also overrides a main setting of never. */
	change_setting(THP_DIR "/enabled", "never");
	change_setting(THP_2M "/enabled", "madvise");
	EXPECT_CAUSES("not-collapsed", advice_at(getpid(), map_eligible(SIZE, PW_ENTRIES)));
}

TEST(opted_out_by_madvise)
{
	NEEDS_GUEST();
	expect_fixed(_metadata, "opted-out", map_small(SIZE));
}

TEST(opted_out_by_prctl)
{
	NEEDS_GUEST();
	REQUIRE(!prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0));
	expect_fixed(_metadata, "opted-out", map_written(SIZE));
}

TEST(the_most_fundamental_cause_is_first)
{
	NEEDS_GUEST();
	change_setting(THP_DIR "/enabled", "madvise");
	expect_fixed(_metadata, "opted-out,policy", map_small(SIZE));
	change_setting(THP_DIR "/enabled", "never");
	REQUIRE(!prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0));
	expect_fixed(_metadata, "policy,opted-out", map_small(SIZE));
}

TEST(unaligned)
{
	char *start = reserve(4 * MIB, HUGE_BYTES) + PAGE_BYTES;
	size_t size = 4 * MIB - 2 * PAGE_BYTES;
	json_object *finding;

	NEEDS_GUEST();
	REQUIRE(!mprotect(start, size, PROT_READ | PROT_WRITE));
	write_pages(start, size);
	finding = advice_at(getpid(), start);
	EXPECT_CAUSES("unaligned", finding);
	EXPECT_EQ(size, count_at(finding, "size"));
	EXPECT_EQ(2 * PAGE_BYTES, count_at(finding, "extra_bytes"));
	EXPECT_HAS(follow_fix(finding), "aligned_alloc(), with an alignment of 2M");
	start = aligned_alloc(0x200000, 4 * MIB);
	write_pages(start, size);
	EXPECT_LE(4 * MIB, huge_bytes(getpid(), start));
}

TEST(sparse_is_left_but_has_a_cost)
{
	json_object *finding;
	char *start;

	NEEDS_GUEST();
	start = map_eligible(SIZE, 8);
	/* The zero page takes a TLB entry, and no memory. */
	read_pages(start, SIZE);
	finding = advice_at(getpid(), start);
	EXPECT_CAUSES("sparse", finding);
	EXPECT_FALSE(is_true(finding, "recommended"));
	EXPECT_STREQ("leave it", text_at(finding, "fix"));
	EXPECT_EQ(SIZE / PAGE_BYTES, count_at(finding, "tlb_entries"));
	EXPECT_EQ(SIZE - smaps_bytes(getpid(), start, "Rss:"), count_at(finding, "extra_bytes"));
	if (kernel_is_at_least(6, 1))
		pagewalk("advise %d --duration 0 --apply", getpid());
	EXPECT_EQ(0, huge_bytes(getpid(), start));
}

static void let_khugepaged_run(void)
{
	change_setting(THP_DIR "/khugepaged/pages_to_scan", "4096");
	change_setting(THP_DIR "/khugepaged/scan_sleep_millisecs", "10");
}

TEST(too_sparse_for_khugepaged)
{
	json_object *finding;
	char *start, *full;

	NEEDS_GUEST();
	change_setting(THP_DIR "/khugepaged/max_ptes_none", "111");
	start = map_eligible(SIZE, 400);
	full = map_eligible(SIZE, 401);
	finding = advice_at(getpid(), start);
	EXPECT_CAUSES("sparse", finding);
	EXPECT_CAUSES("not-collapsed", advice_at(getpid(), full));
	let_khugepaged_run();
	WAIT_UNTIL(huge_bytes(getpid(), full) == SIZE);
	EXPECT_EQ(0, huge_bytes(getpid(), start));
	EXPECT_STREQ(kernel_is_at_least(6, 12) ?
			     "under memory pressure the underused-THP shrinker may undo that" :
			     "",
		     follow_fix(finding));
	WAIT_UNTIL(huge_bytes(getpid(), start) == SIZE);
}

TEST(not_yet_collapsed)
{
	NEEDS_GUEST();
	expect_collapsed(_metadata, "not-collapsed", map_eligible(SIZE, PW_ENTRIES));
}

TEST(split_by_permissions)
{
	char *start;

	NEEDS_GUEST();
	start = map_huge(SIZE);
	for (size_t at = MIB; at < SIZE; at += HUGE_BYTES)
		REQUIRE(!mprotect(start + at, PAGE_BYTES, at == MIB ? PROT_NONE : PROT_READ));
	expect_collapsed(_metadata, "split", start);
}

TEST(a_stacks_guard_is_not_to_be_removed)
{
	char *guard;

	NEEDS_GUEST();
	guard = map_small(SIZE) + 3 * MIB + MIB / 2;
	REQUIRE(!madvise(guard, 2 * MIB, MADV_DONTNEED) && !mprotect(guard, PAGE_BYTES, PROT_NONE));
	EXPECT_EQ(NULL, row_holding(pagewalk("advise %d --duration 0", getpid()), "advice", guard));
}

TEST(split_by_flags)
{
	json_object *finding;
	char *start;

	NEEDS_GUEST();
	start = map_huge(SIZE);
	REQUIRE(!madvise(start + 3 * MIB, PAGE_BYTES, MADV_DONTDUMP));
	finding = advice_at(getpid(), start + 3 * MIB);
	EXPECT_CAUSES("split", finding);
	EXPECT_EQ(HUGE_BYTES, count_at(finding, "size"));
	EXPECT_HAS(follow_fix(finding), "one setting of madvise");
	REQUIRE(!madvise(start, SIZE, MADV_DONTDUMP));
	EXPECT_STREQ("", follow_fix(advice_at(getpid(), start + 3 * MIB)));
	EXPECT_EQ(SIZE, huge_bytes(getpid(), start));
}

/* Before 6.18, a collapse needs a writable entry. */
static const char *if_unwritable(const char *cause)
{
	return kernel_is_at_least(6, 18) ? "not-collapsed" : cause;
}

TEST(read_only)
{
	char *start;

	NEEDS_GUEST();
	start = map_eligible(SIZE, PW_ENTRIES);
	REQUIRE(!mprotect(start, SIZE, PROT_READ));
	expect_collapsed(_metadata, if_unwritable("split"), start);
}

TEST(shared_after_fork)
{
	json_object *finding;
	char *start;
	pid_t child;

	NEEDS_GUEST();
	start = map_huge(SIZE);
	child = child_start_idle();
	/* The first write to a shared huge page splits it. */
	write_partly(start, SIZE, 1);
	finding = advice_at(getpid(), start);
	EXPECT_CAUSES("shared", finding);
	EXPECT_FALSE(is_true(finding, "recommended"));
	EXPECT_EQ(smaps_bytes(getpid(), start, "Shared_Dirty:"), count_at(finding, "extra_bytes"));
	EXPECT_EQ(0, count_at(finding, "rss_growth_bytes"));
	child_end(child);
	EXPECT_STREQ("leave it until the other processes exit or exec", follow_fix(finding));
	EXPECT_EQ(SIZE, huge_bytes(getpid(), start));
}

TEST(write_protected_by_a_fork_that_has_ended)
{
	char *start;

	NEEDS_GUEST();
	start = map_eligible(SIZE, PW_ENTRIES);
	child_end(child_start_idle());
	expect_collapsed(_metadata, if_unwritable("shared"), start);
}

TEST(what_ksm_merged_is_left)
{
	json_object *finding;
	char *start;

	NEEDS_GUEST();
	start = map_eligible(HUGE_BYTES, PW_ENTRIES);
	REQUIRE(!madvise(start, HUGE_BYTES, MADV_MERGEABLE));
	change_setting("/sys/kernel/mm/ksm/pages_to_scan", "1024");
	change_setting("/sys/kernel/mm/ksm/run", "1");
	WAIT_UNTIL(smaps_bytes(getpid(), start, "Pss:") < MIB / 8);
	finding = advice_at(getpid(), start);
	EXPECT_CAUSES("shared", finding);
	EXPECT_HAS(text_at(finding, "reasons.0"), "KSM");
	EXPECT_STREQ("leave it", text_at(finding, "fix"));
}

TEST(userfaultfd_is_left)
{
	struct uffdio_register range = { .mode = UFFDIO_REGISTER_MODE_MISSING };
	struct uffdio_api api = { .api = UFFD_API };
	json_object *finding;
	char *start;
	int fd;

	NEEDS_GUEST();
	fd = syscall(SYS_userfaultfd, O_CLOEXEC);
	start = map_eligible(SIZE, 500);
	range.range = (struct uffdio_range){ .start = (u64)start, .len = SIZE };
	REQUIRE(!ioctl(fd, UFFDIO_API, &api) && !ioctl(fd, UFFDIO_REGISTER, &range));
	finding = advice_at(getpid(), start);
	EXPECT_CAUSES("opted-out", finding);
	EXPECT_STREQ(
		"leave it: userfaultfd tracks its 4K pages, and a collapse would hide faults from the handler",
		text_at(finding, "fix"));
	EXPECT_NE(0, madvise(start, SIZE, MADV_COLLAPSE));
}

/* The hugetlb pool takes every 2M frame that is free, or that compaction can make. */
static void take_huge_frames(void)
{
	change_setting("/proc/sys/vm/nr_hugepages", "16");
}

/*
 * Locks one page in every 16, until no 2M frame is free and compaction cannot make one.
 */
static void fragment_memory(void)
{
	size_t step = 4 * MIB;
	VECTOR(char *) scraps = {};

	change_setting("/proc/sys/vm/compact_unevictable_allowed", "0");
	REQUIRE(!write_file("/proc/sys/vm/drop_caches", "3"));
	while (number_after(read_file("/proc/meminfo"), "MemFree:") << 10 > 4 * step) {
		char *scrap = map_small(step);

		REQUIRE(!mlock(scrap, step));
		*vector_add(&scraps) = scrap;
	}
	vector_for_each(scrap, &scraps) {
		for (size_t at = 0; at < step; at += 16 * PAGE_BYTES)
			REQUIRE(!madvise(*scrap + at, 15 * PAGE_BYTES, MADV_DONTNEED_LOCKED));
	}
	take_huge_frames();
	vector_free(&scraps);
}

/* A short program's faults stall in compaction, and then fall back. */
static void expect_stalls_shown(struct __test_metadata *_metadata)
{
	char *path = scratch("stalls.pw"), *before, *after;
	json_object *json;
	u64 stalls, fallbacks;

	change_setting(THP_DIR "/shmem_enabled", "always");
	change_setting(THP_DIR "/defrag", "always");
	before = read_file("/proc/vmstat");
	json = pagewalk("record -o %s --method faults -- toucher 2048 0", path);
	after = read_file("/proc/vmstat");
	stalls = count_at(json, "thp_events.compaction_stalls");
	fallbacks = count_at(json, "thp_events.thp_fallbacks");
	EXPECT_STREQ("machine", text_at(json, "thp_events.scope"));
	EXPECT_WITHIN(stalls, 1,
		      number_after(after, "compact_stall ") -
			      number_after(before, "compact_stall "));
	EXPECT_WITHIN(fallbacks, 4,
		      number_after(after, "thp_file_fallback ") +
			      number_after(after, "thp_fault_fallback ") -
			      number_after(before, "thp_file_fallback ") -
			      number_after(before, "thp_fault_fallback "));
	EXPECT_EQ(stalls, count_at(pagewalk("tlb %s", path), "thp_events.compaction_stalls"));
	EXPECT_HAS(output_of("pagewalk tlb -v %s", path), "compaction stall");
	EXPECT_HAS(output_of("pagewalk advise -v %s", path), "tries for 2M on the whole machine");
	change_setting(THP_DIR "/defrag", "never");
	change_setting(THP_DIR "/shmem_enabled", "never");
}

/* host/fragmentation_test.sh runs this. */
TEST(no_free_huge_frames)
{
	u64 fallbacks;
	char *start;

	NEEDS_GUEST();
	NEEDS(number_after(read_file("/proc/meminfo"), "MemTotal:") << 10 < GIB, "a small guest");
	change_setting(THP_DIR "/enabled", "always");
	change_setting(THP_DIR "/defrag", "never");
	change_setting("/proc/sys/vm/min_free_kbytes", "2048");
	fragment_memory();
	fallbacks = number_after(read_file("/proc/vmstat"), "thp_fault_fallback ");
	start = map_written(SIZE);
	EXPECT_LE(fallbacks + SIZE / HUGE_BYTES,
		  number_after(read_file("/proc/vmstat"), "thp_fault_fallback "));
	EXPECT_HAS(output_of("pagewalk advise %d --duration 0 --apply", getpid()),
		   "refused with ENOMEM");
	expect_stalls_shown(_metadata);
	/* Reclaim now and then frees a frame after all, for --apply or for those faults. */
	ASSERT_EQ(0, madvise(start, SIZE, MADV_DONTNEED));
	take_huge_frames();
	write_pages(start, SIZE);
	change_setting("/proc/sys/vm/compact_unevictable_allowed", "1");
	expect_collapsed(_metadata, "fragmentation", start);
}

TEST(huge_pages_get_no_advice)
{
	char *transparent, *pooled;
	json_object *json;

	NEEDS_GUEST();
	transparent = map_huge(SIZE);
	pooled = map_hugetlb(SIZE, HUGE_BYTES);
	json = pagewalk("advise %d --duration 0", getpid());
	ASSERT_NE(NULL, pooled);
	EXPECT_EQ(NULL, row_holding(json, "advice", transparent));
	EXPECT_EQ(NULL, row_holding(json, "advice", pooled));
	EXPECT_EQ(NULL, row_holding(json, "waste", transparent));
	EXPECT_EQ(NULL, row_holding(json, "waste", pooled));
	/* The harness leaves an empty table or two. */
	for (size_t i = 0; i < length_at(json, "waste"); i++)
		EXPECT_STREQ("empty-tables", text_at(json, string_format("waste.%zu.kind", i)));
}

TEST_HARNESS_MAIN
