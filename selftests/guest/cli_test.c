// SPDX-License-Identifier: GPL-2.0-only
/* Targets and options as people give them, and the errors that they get. */
#include <pthread.h>
#include <sys/prctl.h>

#include "lib/testing.h"

static pid_t start_named(const char *name)
{
	pid_t pid = child_start();

	if (!pid) {
		prctl(PR_SET_NAME, name);
		child_rest();
	}
	return pid;
}

TEST(targets_that_cannot_be_read)
{
	pid_t zombie = child_start_idle();
	siginfo_t info;

	NEEDS_ROOT();
	kill(zombie, SIGKILL);
	waitid(P_PID, zombie, &info, WEXITED | WNOWAIT);
	EXPECT_REFUSED(1, "no such process", "pagewalk 2147483647");
	EXPECT_REFUSED(1, "no such process", "pagewalk map 99999999999");
	EXPECT_REFUSED(1, "no process named", "pagewalk no-such-name");
	EXPECT_REFUSED(1, "kernel thread", "pagewalk 2");
	EXPECT_REFUSED(1, "kernel thread", "pagewalk tlb kthreadd");
	EXPECT_REFUSED(1, "has exited", "pagewalk %d", zombie);
}

TEST(a_name_is_every_process_that_has_it)
{
	char *name = string_format("pw) (%d", getpid());
	pid_t first = start_named(name), second;

	NEEDS_ROOT();
	EXPECT_EQ(first, count_at(pagewalk("'%s'", name), "pid"));
	second = start_named(name);
	EXPECT_EQ(2, count_at(pagewalk("'%s'", name), "processes"));
	EXPECT_REFUSED(1, string_format("one PID of %d %d", first, second), "pagewalk map '%s'",
		       name);
}

static void *report_id(void *id)
{
	*(pid_t *)id = gettid();
	child_rest();
}

TEST(a_thread_id_means_its_process)
{
	pid_t *id = shared_memory(sizeof(*id)), pid = child_start();
	pthread_t thread;

	if (!pid) {
		pthread_create(&thread, NULL, report_id, id);
		pthread_join(thread, NULL);
	}
	NEEDS_ROOT();
	EXPECT_EQ(pid, count_at(pagewalk("%d", *id), "pid"));
}

TEST(wrong_usage)
{
	EXPECT_REFUSED(2, "no command 'sumary'", "pagewalk sumary 1");
	EXPECT_REFUSED(2, "too few", "pagewalk translate 1");
	EXPECT_REFUSED(2, "not an address", "pagewalk translate 1 0xfoo");
	EXPECT_REFUSED(2, "not an address", "pagewalk translate 1 11112222333344445");
	EXPECT_REFUSED(2, "is empty", "pagewalk map 1 --range 2000-1000");
	EXPECT_REFUSED(2, "no flag 'Q'", "pagewalk map 1 --has W,Q");
	EXPECT_REFUSED(2, "no option --fast", "pagewalk map 1 --fast");
	EXPECT_REFUSED(2, "not a length of time", "pagewalk tlb 1 --duration -1");
	EXPECT_REFUSED(2, "no event", "pagewalk tlb 1 --event cycles");
	EXPECT_REFUSED(2, "no command follows", "pagewalk tlb --");
	EXPECT_REFUSED(2, "no column", "pagewalk 1 --sort WEIGHT");
}

TEST(addresses_as_they_are_pasted)
{
	u64 page = (u64)map_small(PAGE_BYTES);
	json_object *json;

	NEEDS_ROOT();
	json = pagewalk(
		"translate %d %llx 0X%llX ' 0x%llx\r' %llx-%llx \"$(grep ^%llx /proc/%d/maps)\"",
		getpid(), page, page, page, page, page + 1, page, getpid());
	ASSERT_EQ(5, length_at(json, "translations"));
	for_each_row(row, json, "translations")
		EXPECT_EQ(page, address_at(row, "address"));
}

TEST(no_privilege)
{
	NEEDS_ROOT();
	output_of("cp \"$(command -v pagewalk)\" %s", scratch("pagewalk"));
	EXPECT_REFUSED(1, "as root", "setpriv --reuid 65534 --clear-groups %s %d",
		       scratch("pagewalk"), getpid());
}

TEST(no_module)
{
	NEEDS_GUEST();
	output_of("rmmod pagewalk");
	EXPECT_REFUSED(1, "module is not loaded: as root, run 'modprobe",
		       "pagewalk --source module %d", getpid());
	EXPECT_REFUSED(1, "module is not loaded: kernel.modules_disabled",
		       AS_IF_MODULES_DISABLED "pagewalk --source module %d", getpid());
	output_of("insmod $PAGEWALK_MODULE pids=%d", getpid());
	EXPECT_HAS(read_file(DEBUGFS "/%d/summary", getpid()), "pages 4K");
}

TEST(a_failure_leaves_the_output_file_as_it_was)
{
	char *path = scratch("kept");

	NEEDS_ROOT();
	output_of("echo before >%s", path);
	EXPECT_REFUSED(1, "no such process", "pagewalk 2147483647 -o %s", path);
	EXPECT_STREQ("before\n", output_of("cat %s*", path));
	EXPECT_STREQ("", output_of("pagewalk %d --json -o %s", getpid(), path));
	EXPECT_EQ(getpid(), count_at(parse_json(read_file("%s", path)), "pid"));
	EXPECT_REFUSED(1, "cannot write", "pagewalk %d -o /no/such/file", getpid());
	EXPECT_REFUSED(1, "No space", "pagewalk %d >/dev/full", getpid());
}

TEST_HARNESS_MAIN
