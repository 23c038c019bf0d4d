// SPDX-License-Identifier: GPL-2.0-only
/* Each kind of command that advise prints, typed into a shell as its line of text stands. */
#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#include "lib/apply.h"
#include "lib/cg.h"
#include "lib/kinds.h"
#include "lib/mounts.h"
#include "lib/testing.h"

#define SIZE (4 * MIB)
#define WORKERS 2

static char *type_from(const char *words, const char *start)
{
	char *line = printed_command(output_of("COLUMNS=60 pagewalk advise %s -d 0 -n 0", words),
				     start);

	output_of("%s", line);
	return line;
}

static char *make_heap(void)
{
	return map_eligible(SIZE, 384);
}

TEST(the_apply_line_leaves_what_came_later)
{
	char *advised, *later, *line;

	NEEDS_GUEST();
	advised = make_heap();
	line = printed_command(output_of("pagewalk advise %d -d 0", getpid()), "pagewalk advise");
	later = make_heap();
	output_of("%s", line);
	EXPECT_EQ(SIZE, huge_bytes(getpid(), advised));
	EXPECT_EQ(0, huge_bytes(getpid(), later));
}

/* The workers are idle, so the line must not judge them cold, as it measures. */
static void expect_set_is_collapsed(struct __test_metadata *_metadata, const char *group,
				    const char *words)
{
	pid_t workers[WORKERS];
	char *heaps[WORKERS];

	for (int i = 0; i < WORKERS; i++) {
		char **made = shared_memory(sizeof(*made));

		workers[i] = child_start();
		if (!workers[i]) {
			if (group)
				cg_enter(group);
			prctl(PR_SET_NAME, "a worker");
			*made = make_heap();
			child_rest();
		}
		heaps[i] = *made;
	}
	type_from(words, "pagewalk advise");
	for (int i = 0; i < WORKERS; i++) {
		EXPECT_EQ(SIZE, huge_bytes(workers[i], heaps[i]));
		child_end(workers[i]);
	}
}

TEST(the_apply_line_of_a_name_a_tree_and_a_cgroup)
{
	char *group;

	NEEDS_GUEST();
	expect_set_is_collapsed(_metadata, NULL, "'a worker'");
	expect_set_is_collapsed(_metadata, NULL, string_format("--tree %d", getpid()));
	cg_mount();
	group = string_format("%s/it's", cg_create(CG_ROOT));
	REQUIRE(!mkdir(group, 0755));
	expect_set_is_collapsed(_metadata, group, string_format("--cgroup \"%s\"", group));
}

TEST(bad_ranges_are_refused)
{
	NEEDS_GUEST();
	EXPECT_REFUSED(2, "give both", "pagewalk advise %d --range 1000-2000", getpid());
	EXPECT_REFUSED(2, "not a range", "pagewalk advise %d --apply --range 1000", getpid());
	EXPECT_REFUSED(2, "PID is a number", "pagewalk advise %d --apply --range x:1-2", getpid());
	EXPECT_HAS(run("pagewalk advise %d -d 0 --apply --range 1000-2000", getpid()).err,
		   "nothing in --range");
}

TEST(a_setting)
{
	char *start;

	NEEDS_GUEST();
	change_setting(THP_DIR "/enabled", "never");
	start = make_heap();
	EXPECT_HAS(text_at(advice_at(getpid(), start), "fix"), "until reboot (now never)");
	EXPECT_FALSE(is_true(advice_at(getpid(), start), "steps.0.survives_reboot"));
	type_from(string_format("%d", getpid()), "echo ");
	EXPECT_EQ(SIZE, huge_bytes_on_refill(start, SIZE));
}

/* Types the commands under a heading of -v. */
static void type_under(const char *text, const char *heading)
{
	char *rest = string_copy(strstr(text, heading) ?: ""), *line;

	REQUIRE(*rest++);
	strsep(&rest, "\n");
	while ((line = strsep(&rest, "\n")) && *line == ' ') {
		if (strspn(line, " ") != strlen("Problem  "))
			output_of("%s", line);
	}
}

/* systemd's own program reads what is kept, as it would at a boot. */
TEST(a_setting_is_kept_and_undone)
{
	const char *setting = THP_DIR "/shmem_enabled";
	char *text;

	NEEDS_GUEST();
	change_setting(setting, "deny");
	map_memfd("kept", 16 * SIZE);
	mounts_unshare();
	REQUIRE(!mount("tmpfs", "/etc/tmpfiles.d", "tmpfs", 0, NULL));
	text = output_of("pagewalk advise %d -d 0 -v", getpid());
	type_under(text, "\nKeep ");
	EXPECT_HAS(read_file("%s", setting), "[deny]");
	output_of("systemd-tmpfiles --create /etc/tmpfiles.d/*.conf");
	EXPECT_HAS(read_file("%s", setting), "[within_size]");
	type_under(text, "\nUndo ");
	EXPECT_HAS(read_file("%s", setting), "[deny]");
	EXPECT_STREQ("", output_of("ls /etc/tmpfiles.d"));
}

static char *map_new_file(const char *directory)
{
	int fd = open(string_format("%s/file", directory), O_RDWR | O_CREAT, 0600);
	char *start;

	REQUIRE(!ftruncate(fd, SIZE));
	start = mmap(reserve(SIZE, HUGE_BYTES), SIZE, READ_WRITE, MAP_SHARED | MAP_FIXED, fd, 0);
	write_pages(start, SIZE);
	return start;
}

static void map_in_new_tmpfs(const char *directory)
{
	mounts_unshare();
	REQUIRE(!mkdir(directory, 0755));
	REQUIRE(!mount("tmpfs", directory, "tmpfs", MS_NOSUID | MS_NODEV | MS_NOEXEC, "size=20m"));
	map_new_file(directory);
}

#define REMOUNTED " tmpfs rw,nosuid,nodev,noexec,relatime,size=20480k,inode64,huge=within_size "

TEST(a_remount_keeps_the_other_options)
{
	NEEDS_GUEST();
	map_in_new_tmpfs(scratch("a b\t\xff"));
	type_from(string_format("%d", getpid()), "mount ");
	EXPECT_HAS(read_file("/proc/self/mounts"), REMOUNTED);
}

/* The container's own mount program would leave a mark, and its /proc does not show ours. */
TEST(a_remount_in_a_container_runs_none_of_its_programs)
{
	char *mark = scratch("mark"), *program = scratch("mount");
	pid_t pid;

	NEEDS_GUEST();
	output_of("printf '#!/bin/sh\\ntouch %s' >%s; chmod +x %s", mark, program, program);
	pid = child_start();
	if (!pid) {
		map_in_new_tmpfs(scratch("container"));
		REQUIRE(!mount(program, "/usr/bin/mount", NULL, MS_BIND, NULL));
		REQUIRE(!mount("tmpfs", "/proc", "tmpfs", 0, NULL));
		child_rest();
	}
	type_from(string_format("%d", pid), "mount ");
	EXPECT_NE(0, access(mark, F_OK));
	EXPECT_HAS(read_file("/proc/%d/mounts", pid), REMOUNTED);
}

TEST(the_setting_that_keeps_khugepaged_from_filling_holes)
{
	NEEDS_GUEST();
	change_setting(THP_DIR "/khugepaged/max_ptes_none", "511");
	map_eligible(32 * MIB, 1);
	EXPECT_NE(NULL, value_at(pagewalk("advise %d -d 0", getpid()), "refill"));
	type_from(string_format("%d", getpid()), "echo 0");
	EXPECT_EQ(NULL, value_at(pagewalk("advise %d -d 0", getpid()), "refill"));
}

TEST_HARNESS_MAIN
