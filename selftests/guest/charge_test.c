// SPDX-License-Identifier: GPL-2.0-only
/* The items of a cgroup's charge, for kernel memory that no page table shows. */
#include <sys/stat.h>

#include "lib/cg.h"
#include "lib/testing.h"

#define SIZE (16 * MIB)

static void make_files(void)
{
	char *folder = scratch(string_format("files-%d", getpid())), name[32];

	REQUIRE(!mkdir(folder, 0700) && !chdir(folder));
	for (int i = 0; i < 20000; i++) {
		snprintf(name, sizeof(name), "%d", i);
		REQUIRE(!mknod(name, S_IFREG | 0600, 0));
	}
}

static void fill_pipes(void)
{
	static char bytes[MIB];

	for (int i = 0, ends[2]; i < (int)(SIZE / MIB); i++)
		REQUIRE(!pipe(ends) && fcntl(ends[1], F_SETPIPE_SZ, MIB) > 0 &&
			write(ends[1], bytes, MIB) == MIB);
}

static pid_t start_in(const char *group, void (*make)(void))
{
	pid_t pid = child_start();

	if (pid)
		return pid;
	cg_enter(group);
	make();
	child_rest();
	return 0;
}

static void expect_adds_up(struct __test_metadata *_metadata, json_object *json, const char *group)
{
	double sum = 0, rest = real_at(json, "memory.cgroup_unexplained_bytes");
	u64 before = UINT64_MAX;

	for_each_row(item, json, "memory.cgroup_items") {
		EXPECT_GE(before, count_at(item, "bytes"));
		before = count_at(item, "bytes");
		sum += before;
	}
	EXPECT_EQ(count_at(json, "memory.cgroup_bytes"), (u64)(sum + rest));
	EXPECT_WITHIN(sum - cg_read(group, "memory.current"), -2.0 * CG_SLACK, 2.0 * CG_SLACK);
}

TEST(dentries_are_named_and_a_recording_keeps_them)
{
	char *group, *file = scratch("charge.pw");
	json_object *json;
	pid_t pid;

	NEEDS_GUEST();
	cg_mount();
	group = cg_create(CG_ROOT);
	pid = start_in(group, make_files);
	output_of("pagewalk record %d -d 0 -o %s", pid, file);
	json = pagewalk("advise %s", file);
	expect_adds_up(_metadata, json, group);
	EXPECT_WITHIN(count_at(row_with(json, "memory.cgroup_items", "name", "slab_reclaimable"),
			       "bytes") /
			      (double)number_after(read_file("%s/memory.stat", group),
						   "\nslab_reclaimable "),
		      0.9, 1.1);
	EXPECT_HAS(output_of("pagewalk advise %d -d 0", pid), "of dentries and inodes");
}

TEST(pipes_are_the_rest_of_the_kernels_memory)
{
	json_object *json;
	char *group;

	NEEDS_GUEST();
	NEEDS(kernel_is_at_least(5, 18), "more of memory.stat (5.18)");
	cg_mount();
	group = cg_create(CG_ROOT);
	json = pagewalk("advise %d -d 0", start_in(group, fill_pipes));
	expect_adds_up(_metadata, json, group);
	EXPECT_WITHIN(count_at(row_with(json, "memory.cgroup_items", "name", "other_kernel"),
			       "bytes"),
		      SIZE - CG_SLACK, SIZE + CG_SLACK);
}

TEST_HARNESS_MAIN
