// SPDX-License-Identifier: GPL-2.0-only
/* Advice with measured misses, advise --apply, and advice from a recording. */
#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include "lib/advice.h"
#include "lib/testing.h"

#define SIZE (32 * MIB)
#define SETTINGS \
	"grep -r . " THP_DIR " --exclude-dir=stats --exclude=full_scans --exclude=pages_collapsed"

/* The range is made in the child, so that no fork shares it. */
static pid_t start_with(char *(*make)(void), void (*work)(char *start), char **start)
{
	char **made = shared_memory(sizeof(*made));
	pid_t pid = child_start();

	if (!pid) {
		*made = make();
		if (!work)
			child_rest();
		child_ready();
		work(*made);
	}
	*start = *made;
	return pid;
}

static char *make_full(void)
{
	return map_eligible(SIZE, 512);
}

static char *make_three_quarters(void)
{
	return map_eligible(SIZE, 384);
}

TEST(the_cost_is_as_predicted_and_no_setting_changes)
{
	json_object *json;
	char *start, *settings;
	u64 before, cost;
	pid_t pid;

	NEEDS_GUEST();
	NEEDS_COLLAPSE();
	pid = start_with(make_three_quarters, NULL, &start);
	child_stop(pid);
	change_setting(THP_DIR "/enabled", "never");
	settings = output_of(SETTINGS);
	cost = count_at(advice_at(pid, start), "extra_bytes");
	EXPECT_EQ(SIZE / 4, cost);
	before = rollup_bytes(pid, "Rss:");
	json = pagewalk("advise %d --duration 0 --apply", pid);
	EXPECT_WITHIN(rollup_bytes(pid, "Rss:") - before, 0.98 * cost, 1.02 * cost);
	EXPECT_EQ(SIZE, huge_bytes(pid, start));
	EXPECT_EQ(cost, count_at(json, "applied.extra_bytes"));
	EXPECT_EQ(cost,
		  count_at(json, "after.resident_bytes") - count_at(json, "before.resident_bytes"));
	EXPECT_EQ(SIZE / HUGE_BYTES, count_at(json, "after.pages.2M"));
	EXPECT_EQ(NULL, value_at(json, "after.misses_per_second"));
	EXPECT_STREQ(settings, output_of(SETTINGS));
}

TEST(the_budget_holds)
{
	json_object *json;
	char *start;
	u64 before;
	pid_t pid;

	NEEDS_GUEST();
	NEEDS_COLLAPSE();
	pid = start_with(make_three_quarters, NULL, &start);
	child_stop(pid);
	before = rollup_bytes(pid, "Rss:");
	json = pagewalk("advise %d --duration 0 --apply --budget 2300K", pid);
	EXPECT_EQ(2 * MIB, rollup_bytes(pid, "Rss:") - before);
	EXPECT_EQ(8 * MIB, huge_bytes(pid, start));
	EXPECT_STREQ("collapsed", text_at(row_holding(json, "attempts", start), "result"));
	EXPECT_STREQ("over-budget",
		     text_at(row_holding(json, "attempts", start + 8 * MIB), "result"));
}

/* Its second 2M has a page that a pipe pins, and its third is opted out. */
static char *make_awkward(void)
{
	char *start = map_eligible(8 * MIB, 512);
	struct iovec page = { .iov_base = start + 2 * MIB, .iov_len = PAGE_BYTES };
	int ends[2];

	REQUIRE(!pipe(ends) && vmsplice(ends[1], &page, 1, 0) == PAGE_BYTES);
	REQUIRE(!madvise(start + 4 * MIB, 2 * MIB, MADV_NOHUGEPAGE));
	return start;
}

static void expect_refused(struct __test_metadata *_metadata, json_object *json, char *address,
			   const char *error, const char *reason)
{
	json_object *attempt = row_holding(json, "attempts", address);

	ASSERT_NE(NULL, attempt);
	EXPECT_STREQ("refused", text_at(attempt, "result"));
	EXPECT_STREQ(error, text_at(attempt, "errno"));
	EXPECT_HAS(text_at(attempt, "reason"), reason);
}

TEST(each_refusal_has_the_kernels_reason)
{
	json_object *json;
	char *start;
	pid_t pid;

	NEEDS_GUEST();
	NEEDS_COLLAPSE();
	pid = start_with(make_awkward, NULL, &start);
	json = pagewalk("advise %d --duration 0 --apply", pid);
	EXPECT_EQ(4 * MIB, count_at(json, "applied.collapsed_bytes"));
	expect_refused(_metadata, json, start + 2 * MIB, "EAGAIN", "pinned");
	/* What the kernel is known to refuse is not asked for. */
	EXPECT_STREQ("needs-fix",
		     text_at(row_holding(json, "attempts", start + 4 * MIB), "result"));
	EXPECT_HAS(text_at(row_holding(json, "attempts", start + 4 * MIB), "reason"),
		   "MADV_NOHUGEPAGE");
	EXPECT_HAS(output_of("pagewalk advise -v %d --duration 0 --apply", pid),
		   string_format("2 MiB at %llx, refused with EAGAIN", (u64)start + 2 * MIB));
}

#define GROUP "/sys/fs/cgroup/advised"

static char *make_in_cgroup(void)
{
	REQUIRE(!write_file(GROUP "/cgroup.procs", "0"));
	return make_three_quarters();
}

TEST(a_cgroups_limit_sets_the_budget_and_may_refuse)
{
	json_object *json;
	char *start;
	pid_t pid;

	NEEDS_GUEST();
	NEEDS_COLLAPSE();
	NEEDS(strstr(read_file("/proc/filesystems"), "cgroup2"), "cgroups");
	REQUIRE(!unshare(CLONE_NEWNS) && !mount("none", "/sys/fs/cgroup", "cgroup2", 0, NULL));
	REQUIRE(!write_file("/sys/fs/cgroup/cgroup.subtree_control", "+memory"));
	REQUIRE(!mkdir(GROUP, 0700));
	pid = start_with(make_in_cgroup, NULL, &start);
	child_stop(pid);
	REQUIRE(!write_file(GROUP "/memory.max", "%llu",
			    number_after(read_file(GROUP "/memory.current"), "") + MIB));
	json = pagewalk("advise %d --duration 0 --apply", pid);
	EXPECT_WITHIN(count_at(json, "applied.budget_bytes"), 1, 0.5 * MIB);
	json = pagewalk("advise %d --duration 0 --apply --budget 1G", pid);
	EXPECT_STREQ("no-room", text_at(row_holding(json, "attempts", start), "result"));
	/* With the limit out of sight, the kernel's first refusal ends the run. */
	json = parse_json(output_of(
		"unshare -m sh -c 'umount /sys/fs/cgroup && pagewalk advise %d -d 0 -J --apply --budget 1G'",
		pid));
	expect_refused(_metadata, json, start, "EBUSY", "cgroup");
	EXPECT_STREQ("stopped",
		     text_at(row_holding(json, "attempts", start + HUGE_BYTES), "result"));
	child_end(pid);
	EXPECT_EQ(0, rmdir(GROUP));
}

static char *random_page(char *start, size_t size)
{
	return start + lrand48() % (size / PAGE_BYTES) * PAGE_BYTES;
}

static void read_first_half(char *start)
{
	for (;;) {
		for (int i = 0; i < 1000; i++)
			read_pages(random_page(start, SIZE / 2), 1);
		flush_own_tlb();
	}
}

TEST(the_cold_half_of_a_mapping_is_left)
{
	json_object *json, *hot, *cold;
	char *start;
	pid_t pid;

	NEEDS_GUEST();
	NEEDS_COLLAPSE();
	NEEDS_MODULE();
	pid = start_with(make_full, read_first_half, &start);
	/* On a busy host, one second can leave a hot range with no sample. */
	json = pagewalk("advise %d --duration 4 --method accessed-bit --apply", pid);
	child_stop(pid);
	hot = value_at(json, "advice.0");
	cold = row_holding(json, "advice", start + SIZE / 2);
	EXPECT_EQ((u64)start, address_at(hot, "start"));
	EXPECT_EQ(SIZE / 2, count_at(hot, "size"));
	EXPECT_WITHIN(real_at(hot, "share"), 0.9, 1);
	EXPECT_FALSE(is_true(cold, "recommended"));
	EXPECT_HAS(text_at(cold, "fix"), "leave it: it is cold");
	EXPECT_EQ(SIZE / 2, huge_bytes(pid, start));
	EXPECT_GT(real_at(json, "before.misses_per_second"),
		  real_at(json, "after.misses_per_second"));
}

/* Memory of many kinds, which between them need every fact. */
static char *make_varied(void)
{
	char *shared = map_eligible(4 * MIB, 512), *cached;

	child_start_idle();
	map_small(4 * MIB);
	map_eligible(100 * HUGE_BYTES, 1);
	*map_anonymous(HUGE_BYTES) = 1;
	cached = map_memfd("varied", 4 * MIB);
	REQUIRE(!madvise(cached, MIB, MADV_DONTNEED));
	return shared;
}

TEST(a_recording_gives_the_same_advice)
{
	char *start, *file = scratch("varied.pw"), *text;
	json_object *live, *recorded;
	pid_t pid;

	NEEDS_GUEST();
	pid = start_with(make_varied, NULL, &start);
	child_stop(pid);
	live = pagewalk("advise %d --duration 0", pid);
	text = output_of("pagewalk advise %d --duration 0 --limit 0", pid);
	output_of("pagewalk record %d --duration 0 -o %s", pid, file);
	child_end(pid);
	change_setting(THP_DIR "/enabled", "never");
	change_setting(THP_DIR "/shmem_enabled", "always");
	recorded = pagewalk("advise %s", file);
	EXPECT_CAUSES("shared", row_holding(recorded, "advice", start));
	EXPECT_LE(4, length_at(recorded, "advice"));
	EXPECT_TRUE(json_object_equal(value_at(live, "advice"), value_at(recorded, "advice")));
	EXPECT_TRUE(json_object_equal(value_at(live, "waste"), value_at(recorded, "waste")));
	EXPECT_STREQ(text, output_of("pagewalk advise %s --limit 0", file));
}

TEST_HARNESS_MAIN
