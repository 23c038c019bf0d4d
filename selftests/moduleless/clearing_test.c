// SPDX-License-Identifier: GPL-2.0-only
/* tlb and wss with no module and no PMU: by page_idle if the kernel has it, or else by clear_refs. */
#include "lib/advice.h"
#include "lib/emulator.h"
#include "lib/fixtures.h"
#include "lib/testing.h"
#include "measure/accessed/clearing.h"

#define NEEDS_NO_MODULE() \
	NEEDS(getenv("PAGEWALK_GUEST") && access(DEBUGFS, F_OK), "a guest without the module")
#define SHARED_BYTES (64 * MIB)

static const char *way(void)
{
	return kernel_has_page_idle() ? "page_idle" : "clear_refs";
}

static const char *consent(void)
{
	return kernel_has_page_idle() ? "" : "--clear-refs";
}

static u64 bytes_at(json_object *json, const void *address, const char *key)
{
	return count_at(row_holding(json, "mappings", address), key);
}

TEST(a_90_to_10_split)
{
	struct workload *load;
	json_object *json;
	double hot, warm;

	NEEDS_NO_MODULE();
	load = workload_start();
	pin_to_cpu(0);
	json = pagewalk("tlb %d --duration 8 --limit 0 %s", load->pid, consent());
	hot = sum_over_regions(json, load->hot, WORKLOAD_BYTES, "share");
	warm = sum_over_regions(json, load->warm, WORKLOAD_BYTES, "share");
	TH_LOG("%s: shares %.3f and %.3f", way(), hot, warm);
	EXPECT_STREQ("accessed-bit", text_at(json, "method"));
	EXPECT_STREQ(way(), text_at(json, "cleared_by"));
	EXPECT_WITHIN(hot, 0.85, 0.95);
	EXPECT_WITHIN(warm, 0.05, 0.15);
	EXPECT_EQ(0, sum_over_regions(json, load->idle, 2 * WORKLOAD_BYTES, "share") > 0);
	if (kernel_has_page_idle()) {
		EXPECT_EQ(NULL, value_at(json, "clear_refs"));
		return;
	}
	/* However slow the machine, only the last clear can be unpaid for. */
	EXPECT_WITHIN(real_at(json, "clear_refs.stall_seconds"),
		      real_at(json, "clear_refs.longest_stall_seconds"),
		      real_at(json, "clear_refs.longest_stall_seconds") +
			      STALL_BUDGET * real_at(json, "seconds"));
}

TEST(the_printed_apply_line_leaves_cold_memory)
{
	char *hot, *cold, *text;
	pid_t pid;

	NEEDS_NO_MODULE();
	change_setting(THP_DIR "/enabled", "madvise");
	hot = map_anonymous(256 * MIB);
	cold = hot + 64 * MIB;
	pid = child_start();
	if (!pid) {
		write_pages(hot, 256 * MIB);
		child_ready();
		for (;; flush_own_tlb())
			miss_in(hot, cold - hot, TRUTH_LOADS, 1000);
	}
	text = output_of("pagewalk advise %d %s", pid, consent());
	EXPECT_HAS(text, "Problem  anonymous memory");
	output_of("%s", printed_command(text, "pagewalk advise"));
	EXPECT_EQ(64 * MIB, huge_bytes(pid, hot));
}

static pid_t start_toucher(void)
{
	pid_t pid = child_start();
	char *start;

	if (pid)
		return pid;
	start = map_small(16 * MIB);
	child_ready();
	for (;; usleep(100000))
		read_pages(start, 16 * MIB);
}

TEST(one_clearer_at_a_time)
{
	struct result result;
	struct job first;
	pid_t pid;

	NEEDS_NO_MODULE();
	pid = start_toucher();
	first = job_await_measuring(job_start("exec pagewalk wss %d -J -d 800 %s", pid, consent()));
	EXPECT_REFUSED(1, "another pagewalk is clearing", "pagewalk wss %d %s", pid, consent());
	EXPECT_HAS(output_of("pagewalk tlb %d -d 0.2 %s", pid, consent()), "another pagewalk");
	/* page_idle would also clear what the two share. */
	EXPECT_EQ(kernel_has_page_idle(),
		  run("pagewalk wss %d -d 0.1 %s", start_toucher(), consent()).status);
	kill(first.pid, SIGINT);
	result = job_finish(first);
	EXPECT_LE(16 * MIB, count_at(parse_json(result.out), "accessed_bytes"));
	EXPECT_FALSE(is_true(parse_json(result.out), "curve_falls"));
}

/* The tool reads /proc only as it counts a window. */
TEST(a_curve_that_falls_is_reported)
{
	struct job job;
	char *start;
	u64 reads;

	NEEDS_NO_MODULE();
	start = map_small(16 * MIB);
	job = job_await_measuring(
		job_start("exec pagewalk wss %d -J -d 256 %s", getpid(), consent()));
	read_pages(start, 16 * MIB);
	reads = number_after(read_file("/proc/%d/io", job.pid), "syscr:");
	WAIT_UNTIL(number_after(read_file("/proc/%d/io", job.pid), "syscr:") > reads);
	job_await_measuring(job);
	REQUIRE(!write_file("/proc/self/clear_refs", "1"));
	kill(job.pid, SIGINT);
	EXPECT_TRUE(is_true(parse_json(job_finish(job).out), "curve_falls"));
}

struct sets {
	char *small;
	char *huge;
	char *folios;
	char *hugetlb;
	char *gigantic;
};

/* It reads so few pages that they would stay in a TLB that was not flushed. */
static struct sets *start_reader(pid_t *pid)
{
	struct sets *sets = shared_memory(sizeof(*sets));

	change_setting(THP_DIR "/hugepages-64kB/enabled", "madvise");
	*pid = child_start();
	if (*pid)
		return sets;
	pin_to_cpu(1);
	sets->small = map_small(32 * MIB);
	sets->huge = map_huge(32 * MIB);
	sets->folios = map_anonymous(MIB);
	REQUIRE(!madvise(sets->folios, MIB, MADV_HUGEPAGE));
	write_pages(sets->folios, MIB);
	/* page_idle takes only heads, so leave one folio's unmapped. */
	REQUIRE(!madvise(sets->folios + MIB / 2, PAGE_BYTES, MADV_DONTNEED));
	sets->hugetlb = map_hugetlb(4 * HUGE_BYTES, HUGE_BYTES);
	sets->gigantic = map_hugetlb(GIB, GIB);
	REQUIRE(sets->hugetlb && sets->gigantic);
	child_ready();
	for (;;) {
		read_pages(sets->small, 200 * PAGE_BYTES);
		read_pages(sets->folios + PAGE_BYTES, 3 * PAGE_BYTES);
		for (int i = 0; i < 5; i++)
			read_pages(sets->huge + i * HUGE_BYTES, 1);
	}
}

TEST(known_working_sets_and_hugetlb_untracked)
{
	json_object *json;
	struct sets *sets;
	pid_t pid;

	NEEDS_NO_MODULE();
	sets = start_reader(&pid);
	REQUIRE(number_after(read_file(THP_DIR "/hugepages-64kB/stats/anon_fault_alloc"), "") >=
		16);
	pin_to_cpu(0);
	json = pagewalk("wss %d --duration 1 --limit 0 %s", pid, consent());
	EXPECT_STREQ(way(), text_at(json, "cleared_by"));
	EXPECT_EQ(NULL, value_at(json, "why_unflushed"));
	EXPECT_EQ(200 * PAGE_BYTES, bytes_at(json, sets->small, "accessed_bytes"));
	EXPECT_EQ(5 * HUGE_BYTES, bytes_at(json, sets->huge, "accessed_bytes"));
	EXPECT_EQ(3 * PAGE_BYTES, bytes_at(json, sets->folios, "accessed_bytes"));
	EXPECT_EQ(0, bytes_at(json, sets->folios, "untracked_bytes"));
	EXPECT_EQ(32 * MIB, bytes_at(json, sets->small, "dirty_bytes"));
	EXPECT_EQ(4 * HUGE_BYTES, bytes_at(json, sets->hugetlb, "untracked_bytes"));
	EXPECT_EQ(GIB, bytes_at(json, sets->gigantic, "untracked_bytes"));
	EXPECT_WITHIN(count_at(json, "accessed_bytes") / (203.0 * PAGE_BYTES + 5 * HUGE_BYTES), 1,
		      1.02);

	/* Bits that were never cleared must not pass for bits that came back. */
	output_of("pagewalk record %d --duration 1 -o %s %s", pid, scratch("r"), consent());
	json = pagewalk("tlb %s --limit 0", scratch("r"));
	EXPECT_STREQ(way(), text_at(json, "cleared_by"));
	EXPECT_EQ(GIB, count_at(row_holding(json, "untracked", sets->gigantic), "untracked_bytes"));
	EXPECT_NE(NULL, row_holding(json, "untracked", sets->hugetlb));
	EXPECT_EQ(NULL, row_holding(json, "untracked", sets->huge));
	EXPECT_EQ(NULL, row_holding(json, "regions", sets->hugetlb));
	EXPECT_HAS(output_of("pagewalk tlb %s", scratch("r")), "Only the module tracks hugetlb");
}

TEST(idle_large_folios_have_no_walks)
{
	char *folios = map_anonymous(MIB);
	pid_t pid;

	NEEDS_NO_MODULE();
	change_setting(THP_DIR "/hugepages-64kB/enabled", "madvise");
	pid = child_start();
	if (!pid) {
		REQUIRE(!madvise(folios, MIB, MADV_HUGEPAGE));
		write_pages(folios, MIB);
		/* So many more pages that most picks are tails, alone in their folios. */
		map_small(256 * MIB);
		child_rest();
	}
	EXPECT_EQ(NULL, row_holding(pagewalk("tlb %d -d 0.5 --limit 0 %s", pid, consent()),
				    "regions", folios));
}

/* Three processes map all of it, and the first reads half. */
static pid_t start_sharers(char *shared)
{
	pid_t pid = child_start();

	if (pid)
		return pid;
	for (int i = 0; i < 2; i++) {
		if (!child_start()) {
			read_pages(shared, SHARED_BYTES);
			child_rest();
		}
	}
	pin_to_cpu(1);
	read_pages(shared, SHARED_BYTES);
	child_ready();
	for (;;)
		miss_in(shared, SHARED_BYTES / 2, TRUTH_LOADS, 100000);
}

TEST(a_shared_page_is_charged_to_the_process_that_uses_it)
{
	json_object *json;
	char *shared;
	pid_t pid;

	NEEDS_NO_MODULE();
	shared = map_memfd("shared", SHARED_BYTES);
	pid = start_sharers(shared);
	pin_to_cpu(0);
	json = pagewalk("wss --tree %d --duration 3 %s", pid, consent());
	EXPECT_EQ(3, count_at(json, "processes"));
	EXPECT_WITHIN(count_at(json, "accessed_bytes") / (SHARED_BYTES / 2.0), 1, 1.02);
	EXPECT_EQ(pid, count_at(json, "by_process.0.pid"));
	EXPECT_EQ(0, count_at(json, "by_process.1.accessed_bytes"));
	json = pagewalk("tlb --tree %d --duration 2 %s", pid, consent());
	EXPECT_EQ(pid, count_at(json, "by_process.0.pid"));
	EXPECT_WITHIN(real_at(json, "by_process.0.share"), 0.999, 1.001);
}

TEST(clear_refs_is_offered_and_not_used_without_its_flag)
{
	char *pages = map_anonymous(32 * MIB);
	json_object *json;
	pid_t pid;

	NEEDS_NO_MODULE();
	json = pagewalk("doctor");
	EXPECT_STREQ(way(), text_at(json, "cleared_by"));
	EXPECT_STREQ(kernel_has_page_idle() ? "accessed-bit" : "none", text_at(json, "method"));
	pid = child_start();
	if (!pid) {
		write_pages(pages, 32 * MIB);
		child_rest();
	}
	if (kernel_has_page_idle()) {
		EXPECT_STREQ(way(),
			     text_at(pagewalk("wss %d -d 0.1 --clear-refs", pid), "cleared_by"));
		return;
	}
	EXPECT_HAS(text_at(json, "accessed_bit.reason"), "ms for each GiB");
	json = pagewalk("tlb %d --duration 0.2", pid);
	EXPECT_STREQ("none", text_at(json, "method"));
	EXPECT_HAS(text_at(json, "reason"), "--clear-refs, where each clear blocks");
	EXPECT_HAS(text_at(json, "reason"), "loading pagewalk.ko");
	json = parse_json(output_of(AS_IF_MODULES_DISABLED "pagewalk tlb %d -J -d 0.2", pid));
	EXPECT_HAS(text_at(json, "reason"), "--clear-refs, where each clear blocks");
	EXPECT_FALSE(text_has(text_at(json, "reason"), "pagewalk.ko"));
	EXPECT_REFUSED(1, "needs --clear-refs", "pagewalk tlb %d --method accessed-bit", pid);
	EXPECT_REFUSED(1, "needs --clear-refs", "pagewalk wss %d", pid);
	EXPECT_EQ(32 * MIB, smaps_bytes(pid, pages, "Referenced:"));
}

TEST_HARNESS_MAIN
