// SPDX-License-Identifier: GPL-2.0-only
/* Where -o writes, and what is left when something gets in its way. */
#include "lib/testing.h"

#define SUMMARY "pagewalk summary $DATA/redis.pw "

static void enter_new_directory(void)
{
	char *directory = scratch("XXXXXX");

	REQUIRE(mkdtemp(directory) && !chdir(directory));
}

TEST(another_users_link_or_fifo_in_a_sticky_directory_is_refused)
{
	NEEDS_ROOT();
	enter_new_directory();
	output_of("mkdir -m 1777 tmp; mkdir etc; echo kept >etc/file; mkfifo tmp/fifo; "
		  "ln -s ../etc/file tmp/link; ln -s ../etc tmp/directory; ln -s link tmp/own; "
		  "chown -h 65534 tmp/fifo tmp/link tmp/directory");
	EXPECT_REFUSED(1, "another user's", SUMMARY "-o tmp/link");
	EXPECT_REFUSED(1, "another user's", SUMMARY "-o tmp/own");
	EXPECT_REFUSED(1, "another user's", SUMMARY "-o tmp/directory/file");
	EXPECT_REFUSED(1, "another user's", "timeout 20 " SUMMARY "-o tmp/fifo");
	EXPECT_STREQ("kept\n", read_file("etc/file"));
	output_of("chown -h 0 tmp/link; " SUMMARY "-o tmp/own");
	EXPECT_HAS(read_file("etc/file"), "redis");
}

TEST(a_command_that_cleans_the_directory_loses_nothing)
{
	struct result result;

	NEEDS_ROOT();
	enter_new_directory();
	output_of("pagewalk record -o a.pw -- find . -type f -delete");
	output_of("mkdir out; pagewalk record -o out/b.pw -- sh -c 'rm -r out; mkdir out'");
	output_of("pagewalk summary a.pw && pagewalk summary out/b.pw");
	result = run("pagewalk record -o out/c.pw -- rm -r out");
	EXPECT_EQ(1, result.status);
	EXPECT_HAS(result.err, "it is in /");
	output_of("pagewalk summary pagewalk.*");
}

TEST(sigkill_leaves_nothing)
{
	struct job job;

	NEEDS_ROOT();
	enter_new_directory();
	job = job_await_measuring(job_start("exec pagewalk record %d -d 800 -o a.pw", getpid()));
	kill(job.pid, SIGKILL);
	job_finish(job);
	EXPECT_STREQ("", output_of("ls -A"));
}

TEST(a_note_does_not_land_in_the_file_when_stderr_is_closed)
{
	enter_new_directory();
	output_of("pagewalk tlb $DATA/redis.pw -d 1 -J -o out 2>&-");
	EXPECT_STREQ("redis-server", text_at(parse_json(read_file("out")), "name"));
	EXPECT_EQ(1, run(SUMMARY ">&-").status);
}

TEST(a_commands_output_stays_out_of_the_file)
{
	NEEDS_ROOT();
	enter_new_directory();
	EXPECT_STREQ("noise\n", output_of("pagewalk advise -J -o out -- echo noise"));
	EXPECT_STREQ("echo", text_at(parse_json(read_file("out")), "name"));
}

TEST_HARNESS_MAIN
