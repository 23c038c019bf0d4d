// SPDX-License-Identifier: GPL-2.0-only
/* PostgreSQL starts after its fix, whatever limits it, and again once the pool is gone. */
#include <linux/mempolicy.h>
#include <sys/mount.h>
#include <sys/syscall.h>

#include "lib/advice.h"
#include "lib/cg.h"
#include "lib/mounts.h"
#include "lib/testing.h"

#define DIRECTORY "/tmp/limited"
#define PSQL "psql -h " DIRECTORY " -U postgres -XAtc "
#define POOL "/proc/sys/vm/nr_hugepages"

/* Each test leaves it empty too. */
static __attribute__((constructor)) void empty_the_pool(void)
{
	if (getenv("PAGEWALK_GUEST"))
		REQUIRE(!write_file(POOL, "0"));
}

/* The guest of Linux 6.1 uses cgroups of version 1. */
static bool is_version_1(void)
{
	return !kernel_is_at_least(6, 2);
}

static char *new_cgroup(const char *parent)
{
	char *group = string_format("%s/XXXXXX", parent);

	if (!strcmp(parent, CG_ROOT) && is_version_1()) {
		mounts_unshare();
		REQUIRE(!mount("cgroup", CG_ROOT, "cgroup", 0, "hugetlb,cpuset"));
		cg_write(CG_ROOT, "cgroup.clone_children", 1);
	} else if (!strcmp(parent, CG_ROOT)) {
		cg_mount();
	}
	write_file(string_format("%s/cgroup.subtree_control", parent), "+hugetlb +cpuset");
	REQUIRE(mkdtemp(group));
	return group;
}

static void limit(const char *group, const char *kind, u64 bytes)
{
	cg_write(group,
		 string_format("hugetlb.2MB.%s%s", kind, is_version_1() ? "limit_in_bytes" : "max"),
		 bytes);
}

/* It fills its buffers, which is when a limit would kill it. */
static pid_t start(const char *options)
{
	pid_t pid = child_start_program(string_format(
		"postgres.sh " DIRECTORY " -c autovacuum=off -c shared_buffers=32MB %s", options));

	output_of(
		PSQL
		"'CREATE EXTENSION IF NOT EXISTS pg_prewarm; CREATE TABLE IF NOT EXISTS wide WITH (fillfactor = 10) AS SELECT repeat(chr(97), 700) FROM generate_series(1, 3000)'");
	output_of(PSQL "\"SELECT pg_prewarm('wide')\"");
	return pid;
}

static void stop(pid_t postmaster)
{
	REQUIRE(!kill(postmaster, SIGINT) && waitpid(postmaster, NULL, 0) == postmaster);
}

static u64 pool_in_use(void)
{
	char *meminfo = read_file("/proc/meminfo");

	return number_after(meminfo, "HugePages_Total:") - number_after(meminfo, "HugePages_Free:");
}

/* Types the commands of the text, and returns the options that it says to restart with. */
static char *follow_text(pid_t postmaster)
{
	char *text = output_of("pagewalk advise --tree %d -d 0 -n 0", postmaster);
	char *options = string_copy(""), *rest = string_copy(text), *word;

	for (char *line; (line = strsep(&text, "\n"));) {
		if (string_starts(line + strspn(line, " "), "echo ") &&
		    strstr(line, "nr_hugepages"))
			output_of("%s", line);
	}
	while ((word = strsep(&rest, "\n "))) {
		if (string_starts(word, "huge_pages=") ||
		    string_starts(word, "shared_memory_type="))
			string_append(&options, " -c %s", word);
	}
	return options;
}

/* obstacle is a part of the reason for which there must be no fix, or NULL. */
static void expect_start(struct __test_metadata *_metadata, const char *options,
			 const char *obstacle)
{
	pid_t postmaster = start(options);
	json_object *json = pagewalk("advise --tree %d -d 0", postmaster);
	json_object *buffers = row_with(json, "advice", "label", "shared buffers");
	u64 before = pool_in_use();
	char *fixed;

	REQUIRE(buffers);
	EXPECT_EQ(!obstacle, is_true(buffers, "recommended"));
	EXPECT_HAS(text_at(buffers, "fix"), obstacle ?: "huge_pages=");
	fixed = string_format("%s %s", options, follow_text(postmaster));
	stop(postmaster);
	postmaster = start(fixed);
	EXPECT_WITHIN(pool_in_use() - before, obstacle ? 0 : 10, obstacle ? 0 : 30);
	stop(postmaster);
	REQUIRE(!write_file(POOL, "0"));
	stop(start(fixed));
}

TEST(with_nothing_in_the_way)
{
	NEEDS_GUEST();
	expect_start(_metadata, "", NULL);
}

TEST(with_huge_pages_off_and_system_v_memory)
{
	NEEDS_GUEST();
	expect_start(_metadata, "-c huge_pages=off -c shared_memory_type=sysv", NULL);
}

TEST(with_a_pool_that_another_has_partly_reserved)
{
	NEEDS_GUEST();
	REQUIRE(!write_file(POOL, "24"));
	REQUIRE(mmap(NULL, 20 * HUGE_BYTES, PROT_READ, MAP_SHARED | MAP_ANONYMOUS | MAP_HUGETLB, -1,
		     0) != MAP_FAILED);
	expect_start(_metadata, "", NULL);
}

TEST(with_a_cgroup_that_allows_none)
{
	char *group;

	NEEDS_GUEST();
	group = new_cgroup(CG_ROOT);
	limit(group, "", 0);
	cg_enter(group);
	expect_start(_metadata, "", "its cgroup allows only 0 MiB");
}

TEST(with_an_ancestor_that_allows_too_few_reservations)
{
	char *parent;

	NEEDS_GUEST();
	parent = new_cgroup(CG_ROOT);
	limit(parent, "rsvd.", 16 * MIB);
	cg_enter(new_cgroup(parent));
	expect_start(_metadata, "", "its cgroup allows only 16 MiB");
}

TEST(with_a_cgroup_that_allows_enough_on_one_node_of_two)
{
	char *group;

	NEEDS_GUEST();
	group = new_cgroup(CG_ROOT);
	limit(group, "", 64 * MIB);
	cg_write(group, "cpuset.mems", 1);
	cg_enter(group);
	expect_start(_metadata, "", NULL);
}

TEST(bound_to_a_node_whose_neighbour_has_the_spare_pages)
{
	u64 nodes = 1;

	NEEDS_GUEST();
	REQUIRE(!write_file(
		"/sys/devices/system/node/node1/hugepages/hugepages-2048kB/nr_hugepages", "30"));
	REQUIRE(!syscall(SYS_set_mempolicy, MPOL_BIND, &nodes, 64));
	expect_start(_metadata, "", NULL);
}

/* Nearly all of the buffers are never touched, but the pool would have to hold them. */
TEST(with_buffers_that_would_take_all_that_is_free)
{
	NEEDS_GUEST();
	expect_start(_metadata, "-c shared_buffers=4GB", "too little to reserve");
}

TEST_HARNESS_MAIN
