// SPDX-License-Identifier: GPL-2.0-only
/* NUMA nodes, against numa_maps. A guest has one CPU on each of two nodes. */
#include <linux/mempolicy.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/syscall.h>

#include "lib/testing.h"

#define SIZE (16 * MIB)
#define TABLE_BYTES (SIZE / 512)

static u64 pages_on(const char *line, const char *key)
{
	return strstr(line, key) ? number_after(line, key) : 0;
}

/* Returns the whole summary. numa_maps leaves out the kernel's own pages, as in [vdso]. */
static json_object *expect_numa_maps(struct __test_metadata *_metadata, pid_t pid)
{
	json_object *summary;
	char *text, *line;

	summary = pagewalk("summary %d", pid);
	text = read_file("/proc/%d/numa_maps", pid);
	while ((line = strsep(&text, "\n")) && *line) {
		json_object *row = row_holding(summary, "mappings",
					       (void *)strtoull(line, NULL, 16));
		u64 size = pages_on(line, "kernelpagesize_kB=") << 10;

		if (!strncmp(text_at(row, "mapping"), "[v", 2))
			continue;
		EXPECT_EQ(pages_on(line, " N0=") * size, count_at(row, "node_bytes.0"));
		EXPECT_EQ(pages_on(line, " N1=") * size, count_at(row, "node_bytes.1"));
	}
	EXPECT_EQ(count_at(summary, "resident_bytes"),
		  count_at(summary, "node_bytes.0") + count_at(summary, "node_bytes.1"));
	EXPECT_EQ(count_at(summary, "table_bytes"),
		  count_at(summary, "table_node_bytes.0") +
			  count_at(summary, "table_node_bytes.1"));
	return summary;
}

TEST(interleaved_perl_equals_numa_maps)
{
	json_object *summary;
	u64 both = 3;
	pid_t pid;

	NEEDS_GUEST();
	ASSERT_EQ(0, syscall(SYS_set_mempolicy, MPOL_INTERLEAVE, &both, 64));
	pid = child_start_program("perl -e '$|=1; $x = 1 x 8e6; print qq(\\n); sleep'");
	child_stop(pid);
	summary = expect_numa_maps(_metadata, pid);
	EXPECT_LT(2 * MIB, count_at(summary, "node_bytes.0"));
	EXPECT_LT(2 * MIB, count_at(summary, "node_bytes.1"));

	/* Again from zoneinfo, as on a kernel without CONFIG_MEMORY_HOTPLUG. */
	ASSERT_EQ(0, unshare(CLONE_NEWNS));
	ASSERT_EQ(0, mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
	ASSERT_EQ(0, mount("none", "/sys/devices/system/memory", "tmpfs", 0, NULL));
	expect_numa_maps(_metadata, pid);
}

/* Made on node 0 by a thread that then moves to node 1. */
static pid_t start_moved(char **areas)
{
	pid_t pid = child_start();

	if (pid)
		return pid;
	pin_to_cpu(0);
	areas[0] = map_small(SIZE);
	pin_to_cpu(1);
	areas[1] = map_small(SIZE);
	if (kernel_has_thp())
		map_huge(SIZE);
	map_hugetlb(2 * MIB, 2 * MIB);
	read_pages(map_anonymous(SIZE), SIZE);
	REQUIRE(!mprotect(map_small(MIB), MIB, PROT_NONE));
	child_rest();
}

TEST(tables_left_behind_by_a_thread_are_named)
{
	char **areas = shared_memory(2 * sizeof(*areas)), *file = scratch("moved.pw"), *targets[2];
	json_object *tree;
	pid_t pid;

	NEEDS_GUEST();
	pid = start_moved(areas);
	child_stop(pid);
	expect_numa_maps(_metadata, pid);
	output_of("pagewalk record %d --duration 0 -o %s", pid, file);
	targets[0] = string_format("%d", pid);
	targets[1] = file;
	for (int i = 0; i < 2; i++) {
		json_object *json = pagewalk("summary %s", targets[i]);
		json_object *left = row_holding(json, "mappings", areas[0]);

		EXPECT_EQ(1, count_at(json, "node_threads.1"));
		EXPECT_EQ(TABLE_BYTES, count_at(left, "table_node_bytes.0"));
		EXPECT_EQ(TABLE_BYTES, count_at(left, "remote_table_bytes"));
		EXPECT_EQ(0,
			  count_at(row_holding(json, "mappings", areas[1]), "remote_table_bytes"));
		EXPECT_EQ(1, length_at(json, "remote_tables"));
		EXPECT_EQ((u64)areas[0], address_at(json, "remote_tables.0.start"));

		json = pagewalk("translate %s %p %p", targets[i], areas[0], areas[1]);
		for (int node = 0; node < 2; node++) {
			json_object *walk =
				json_object_array_get_idx(value_at(json, "translations"), node);
			json_object *last = json_object_array_get_idx(value_at(walk, "steps"),
								      paging_levels() - 1);

			EXPECT_EQ(node, count_at(walk, "numa_node"));
			EXPECT_EQ(node, count_at(last, "numa_node"));
			EXPECT_EQ(!node, json_object_get_boolean(value_at(last, "remote")));
		}
	}
	EXPECT_HAS(output_of("pagewalk summary %s", file),
		   "remote from thread nodes_test on node 1");
	tree = pagewalk("tree %s --range %p-%p", file, areas[0], areas[0] + SIZE);
	EXPECT_TRUE(json_object_get_boolean(
		value_at(row_with(tree, "nodes", "level", "pte"), "remote")));
	EXPECT_LE(TABLE_BYTES, count_at(pagewalk("report %s", file), "remote_table_bytes"));
}

/*
 * The pool takes its pages from one node, and the count of that node alone falls by as many. It takes
 * many, as the kernel's counts can drift by 16 between two readings.
 */
TEST(free_huge_frames_are_counted_by_node)
{
	const char *pool = "/sys/devices/system/node/node1/hugepages/hugepages-2048kB/nr_hugepages";
	const char *keys[] = { "thp.node_free_huge_frames.0", "thp.node_free_huge_frames.1" };
	const int taken = 256, drift = 48;
	json_object *before, *after;

	NEEDS_GUEST();
	before = pagewalk("advise %d --duration 0", getpid());
	change_setting(pool,
		       string_format("%lu", strtoul(read_file("%s", pool), NULL, 10) + taken));
	after = pagewalk("advise %d --duration 0", getpid());
	for (int node = 0; node < 2; node++)
		EXPECT_WITHIN(real_at(before, keys[node]) - real_at(after, keys[node]),
			      taken * node - drift, taken * node + drift);
}

TEST_HARNESS_MAIN
