// SPDX-License-Identifier: GPL-2.0-only
/* "pagewalk try": what it runs, in which order, and when it stops. Nothing here rests on a time. */
#include "lib/testing.h"
#include "proc/thp_policy.h"

/* Only its first run is long, so that advice is sure to see it. RAN marks that run. */
#define WORK "exec workload 24 $(mkdir $RAN 2>/dev/null && echo 10000000 || echo 0)"

static bool set_up(void)
{
	struct thp_policy policy;

	setenv("RAN", scratch(string_format("ran-%d", getpid())), 1);
	thp_policy_read(&policy);
	return thp_anonymous_mode(&policy) == THP_MADVISE;
}

TEST(it_alternates_after_a_warm_up)
{
	char *log = scratch("order");
	json_object *json;

	NEEDS_ROOT();
	NEEDS(set_up(), "THP set to madvise");
	json = pagewalk(
		"try --runs 4 -- sh -c 'echo noise; printf %%s ${GLIBC_TUNABLES:+F}. >>%s; " WORK
		"'",
		log);
	/* Each run adds a dot, after an F if it has the fix: advice, a warm-up, and four pairs. */
	EXPECT_STREQ("..F..F.F...F.F..", read_file("%s", log));
	EXPECT_STREQ("GLIBC_TUNABLES", text_at(json, "steps.0.name"));
	EXPECT_EQ(4, length_at(json, "fixed.times"));
	EXPECT_WITHIN(real_at(json, "speedup"), real_at(json, "speedup_low"),
		      real_at(json, "speedup_high"));
	EXPECT_WITHIN(real_at(json, "speedup") * real_at(json, "fixed.seconds") /
			      real_at(json, "baseline.seconds"),
		      0.999, 1.001);
	EXPECT_WITHIN(count_at(json, "baseline.resident_bytes"), 24 * MIB, 30 * MIB);
	EXPECT_WITHIN(count_at(json, "fixed.resident_bytes"), 24 * MIB, 32 * MIB);
	EXPECT_EQ(0, run("%s", text_at(json, "fixed_command")).status);
}

TEST(the_share_in_huge_pages_is_that_of_each_side)
{
	json_object *json;

	NEEDS_ROOT();
	NEEDS(set_up(), "THP set to madvise");
	/* dd, a child of the command, holds its buffer while the pipe is not read. */
	json = pagewalk(
		"try --runs 2 -- sh -c 'echo >>$RAN; LD_PRELOAD=libjemalloc.so.2 dd if=/dev/zero bs=24M count=1 | { [ $(wc -l <$RAN) -gt 3 ] || sleep 2; wc -c; }'");
	EXPECT_STREQ("MALLOC_CONF", text_at(json, "steps.0.name"));
	EXPECT_GT(count_at(json, "baseline.page_faults") / 2, count_at(json, "fixed.page_faults"));
	EXPECT_EQ(0, count_at(json, "baseline.huge_bytes"));
	EXPECT_LE(16 * MIB, count_at(json, "fixed.huge_bytes"));
}

TEST(with_source_bpf_it_does_not_look_for_the_module)
{
	char *log = scratch("files");

	NEEDS_ROOT();
	NEEDS(set_up(), "THP set to madvise");
	/* Every run is long, so that its memory is looked at. */
	EXPECT_HAS(
		output_of(
			"strace -e trace=%%file -o %s pagewalk try --source bpf --runs 2 -- workload 24 10000000",
			log),
		"Each side was timed 2 times");
	EXPECT_STREQ("", run("grep debug/pagewalk %s", log).out);
}

TEST(each_run_gets_the_same_input_and_limits_and_is_not_traced)
{
	char *input = scratch("input"), *log = scratch("seen");
	struct result result;

	NEEDS_ROOT();
	NEEDS(set_up(), "THP set to madvise");
	result = run(
		"echo word >%s; ulimit -Sn 500; pagewalk try --runs 2 -- sh -c 'echo $(cat) $(ulimit -n) $(ls /proc/self/fd) $(grep -E \"^(TracerPid|SigBlk)\" /proc/self/status) >>%s; " WORK
		"' <%s",
		input, log, input);
	EXPECT_EQ(0, result.status);
	EXPECT_HAS(result.err, "will run up to 7 times");
	EXPECT_HAS(result.out, "95% interval");
	EXPECT_HAS(output_of("uniq -c %s", log), "7 word 500 ");
}

TEST(it_stops_at_a_failure)
{
	struct result result;

	NEEDS_ROOT();
	NEEDS(set_up(), "THP set to madvise");
	result = run("pagewalk try -- sh -c 'echo no such table >&2; exit 3'");
	EXPECT_EQ(1, result.status);
	EXPECT_HAS(result.err, "no such table");
	EXPECT_HAS(result.err, "status 3 in run 1, without any fix");
	result = run("pagewalk try -- sh -c '[ -z \"$GLIBC_TUNABLES\" ] || exit 4; " WORK "'");
	EXPECT_EQ(1, result.status);
	EXPECT_HAS(result.err, "status 4 in run 3, with GLIBC_TUNABLES=");
	EXPECT_STREQ("", result.out);
	EXPECT_HAS(run("pagewalk try -- no-such-program").err, "there is no such command");
}

/* The eighth run is the first of the third pair. It sends the signal, and waits to be ended. */
TEST(an_interruption_keeps_the_whole_pairs)
{
	char *log = scratch("count");
	struct result result;

	NEEDS_ROOT();
	NEEDS(set_up(), "THP set to madvise");
	result = run(
		"pagewalk try --json -- sh -c 'echo >>%s; [ $(wc -l <%s) != 8 ] || { kill -TERM $PPID; exec sleep 600; }; " WORK
		"'",
		log, log);
	ASSERT_EQ(128 + SIGINT, result.status) TH_LOG("%s", result.out);
	EXPECT_EQ(2, count_at(parse_json(result.out), "runs"));
	EXPECT_STREQ("8\n", output_of("wc -l <%s", log));
}

TEST(the_printed_line_has_the_same_bytes)
{
	char *log = scratch("arguments"), *text;

	NEEDS_ROOT();
	NEEDS(set_up(), "THP set to madvise");
	text = output_of(
		"LC_ALL=C pagewalk try --runs 2 -- sh -c 'printf \"<%%s>\" \"$@\" >%s; " WORK
		"' - 'a\nb' 'c\td' café '' \"it's\" '-%%s\\\377' 'end\n'",
		log);
	unlink(log);
	text = strstr(text, "  GLIBC_TUNABLES=");
	REQUIRE(!setenv("LINE", strsep(&text, "\n"), 1));
	output_of("bash -c \"$LINE\"");
	EXPECT_STREQ("<a\nb><c\td><café><><it's><-%s\\\377><end\n>", read_file("%s", log));
}

/* As the terminal does, the command signals the whole group. Its own end may be seen first. */
TEST(ctrl_c_in_the_first_run_is_an_interruption)
{
	NEEDS_ROOT();
	for (int i = 0; i < 10; i++)
		EXPECT_HAS(run("setsid -w pagewalk try -- sh -c 'kill -INT 0'").err,
			   "interrupted before");
}

TEST(it_says_why_there_is_nothing_to_try)
{
	json_object *json;

	NEEDS_ROOT();
	NEEDS(set_up(), "THP set to madvise");
	json = pagewalk("try -- true");
	EXPECT_EQ(NULL, value_at(json, "speedup"));
	EXPECT_HAS(text_at(json, "reason"), "advised for none");
	EXPECT_HAS(output_of("pagewalk try -- toucher 6000 0"), "no variable is known");
}

TEST(bad_usage_is_refused)
{
	EXPECT_REFUSED(2, "too few arguments", "pagewalk try");
	EXPECT_REFUSED(2, "put -- before a command", "pagewalk try sort words");
	EXPECT_REFUSED(2, "--runs: give from 2", "pagewalk try --runs 1 -- true");
}

TEST_HARNESS_MAIN
