// SPDX-License-Identifier: GPL-2.0-only
/* Who may look, and from which namespace. */
#include <fcntl.h>
#include <sched.h>

#include "lib/testing.h"
#include "module/abi.h"

static const char *const files[] = { "info", "stream", "1/summary", "1/ranges", "1/tables" };

static void expect_no_access(struct __test_metadata *_metadata, const char *as)
{
	char *script = string_copy("echo 1 >attach;");

	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		string_append(&script, " cat %s;", files[i]);
	EXPECT_STREQ("6\n",
		     run("cd " DEBUGFS "; %s sh -c '%s' 2>&1 | grep -c 'not permitted'", as, script)
			     .out);
}

TEST(file_modes_and_user_namespaces_give_nothing)
{
	static const char *const weaker[] = {
		"setpriv --bounding-set -sys_admin",
		"setpriv --bounding-set -sys_ptrace",
		"unshare --user --map-root-user",
	};
	pid_t pid = child_start_idle();

	NEEDS_GUEST();
	output_of("cd " DEBUGFS " && echo 1 >attach && chmod -R a+rwX .");
	expect_no_access(_metadata, "setpriv --reuid 65534 --clear-groups");
	for (size_t i = 0; i < ARRAY_SIZE(weaker); i++) {
		expect_no_access(_metadata, weaker[i]);
		EXPECT_NE(0,
			  run("%s sh -c 'echo 1 >/sys/module/pagewalk/parameters/pids'", weaker[i])
				  .status);
		EXPECT_REFUSED(1, "as root", "%s pagewalk %d --source module", weaker[i], pid);
		/* BPF leaves ptrace access to the kernel, and newer ones grant it to CAP_PERFMON. */
		if (!strstr(weaker[i], "ptrace") ||
		    run("%s sh -c ': </proc/%d/pagemap'", weaker[i], pid).status)
			EXPECT_REFUSED(1, "as root", "%s pagewalk %d --source bpf", weaker[i], pid);
	}
	output_of("rmmod pagewalk && insmod $PAGEWALK_MODULE");
}

TEST(a_passed_descriptor_cannot_choose_a_process)
{
	int stream = open(DEBUGFS "/stream", O_RDONLY), attach = open(DEBUGFS "/attach", O_WRONLY);
	struct {
		struct pw_request request;
		struct pw_facts facts;
	} bind = { { PW_STREAM_MAGIC, PW_STREAM_VERSION, PW_OP_BIND, 1, .count = 1 } };

	NEEDS_MODULE();
	ASSERT_EQ(0, setuid(65534));
	EXPECT_EQ(-1, read(stream, &bind, sizeof(bind)));
	EXPECT_EQ(EPERM, errno);
	EXPECT_EQ(0, bind.facts.levels);
	EXPECT_EQ(-1, write(attach, "1", 1));
	EXPECT_EQ(EPERM, errno);
}

TEST(pids_are_those_of_the_readers_namespace)
{
	/* Outside the namespace, process 2 is a kernel thread. */
	static const char script[] =
		"sleep 1000 & until [ $(cat /proc/2/comm) = sleep ]; do :; done; "
		"echo 2 >" DEBUGFS "/attach && grep -c levels " DEBUGFS "/2/summary; "
		"pagewalk 2 --source module | head -1; pagewalk 2 --source bpf | head -1";
	json_object *json;
	char *text;

	NEEDS_MODULE();
	text = output_of("unshare --pid --fork --mount-proc sh -c '%s'", script);
	EXPECT_HAS(text, "1\nsleep (2): ");
	EXPECT_HAS(text, "levels\nsleep (2): ");
	/* Here /proc is still the outer namespace's. */
	json = parse_json(
		output_of("unshare --pid --fork pagewalk tlb -J -e page-faults -- toucher 500 0"));
	EXPECT_EQ(2, count_at(json, "pid"));
	EXPECT_EQ(2, count_at(json, "threads.0.tid"));
	EXPECT_EQ(500, count_at(json, "regions.0.faults"));
	EXPECT_EQ(500, count_at(json, "regions.0.pages.4K"));
}

TEST(a_target_in_another_namespace_keeps_its_functions)
{
	char *root = scratch("root");
	json_object *json;

	NEEDS_ROOT();
	/* The program's path means nothing outside its own mounts, so it must run for a moment. */
	json = pagewalk(
		"tlb -e page-faults -- unshare --pid --fork --mount sh -c 'mkdir %s && mount -t tmpfs none %s && cp $(command -v toucher) %s && exec %s/toucher 40000 0'",
		root, root, root, root);
	EXPECT_EQ(40000, count_at(json, "regions.0.faults"));
	EXPECT_STREQ("touch_each_page", text_at(json, "functions.0.name"));
}

TEST_HARNESS_MAIN
