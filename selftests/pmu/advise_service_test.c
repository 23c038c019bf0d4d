// SPDX-License-Identifier: GPL-2.0-only
/* Advice for real PostgreSQL with busy clients, and what following it does. */
#include "lib/advice.h"
#include "lib/emulator.h"
#include "lib/testing.h"

#define CLIENTS 20
#define DIRECTORY "/tmp/advised"
#define CONNECTION "-h " DIRECTORY " -U postgres postgres"
#define SERVER "postgres.sh " DIRECTORY " -c autovacuum=off -c shared_buffers=48MB"
#define SCRIPT                                                                         \
	"SELECT sum((SELECT abalance FROM pgbench_accounts WHERE aid = wanted)) FROM " \
	"(SELECT (random() * 100000)::int AS wanted FROM generate_series(1, 500)) AS ids"

static void signal_service(const char *signal)
{
	output_of("pkill -%s -x postgres", signal);
}

/* Leaves the service stopped, since it would take nearly all of the emulated CPUs. */
static void start_clients(void)
{
	job_start("exec pgbench " CONNECTION " -n -f " DIRECTORY "/script -c %d -T 3000", CLIENTS);
	/* pgbench connects all its clients before any of them starts. */
	WAIT_UNTIL(!sleep(2) && *run("pgrep -f '^postgres: postgres .*SELECT'").out);
	signal_service("STOP");
}

static json_object *advise_while_busy(const char *target, int seconds)
{
	struct job job =
		job_await_measuring(job_start("exec pagewalk advise %s --json -d 800", target));

	signal_service("CONT");
	sleep(seconds);
	signal_service("STOP");
	kill(job.pid, SIGINT);
	return parse_json(job_finish(job).out);
}

static json_object *buffers_in(json_object *json)
{
	json_object *row = row_with(json, "advice", "label", "shared buffers");

	REQUIRE(row);
	return row;
}

static void stop(pid_t postmaster)
{
	REQUIRE(!kill(postmaster, SIGINT));
	signal_service("CONT");
	REQUIRE(waitpid(postmaster, NULL, 0) == postmaster);
}

/* Makes the settings, and returns the server's options. */
static char *follow_steps(json_object *finding)
{
	char *options = NULL;

	for_each_row(step, finding, "steps") {
		const char *name = text_at(step, "name"), *value = text_at(step, "value");
		bool is_setting = !strcmp(text_at(step, "kind"), "setting");

		REQUIRE(is_setting || !strcmp(text_at(step, "kind"), "config"));
		REQUIRE(is_true(step, "machine_wide") == is_setting);
		REQUIRE(is_true(step, "needs_restart") != is_setting);
		if (is_setting)
			change_setting(name, value);
		else
			string_append(&options, " -c %s=%s", name, value);
	}
	return options;
}

/* By smaps, of the process that maps the most. */
static u64 most_hugetlb_bytes(pid_t postmaster)
{
	char *children = read_file("/proc/%d/task/%d/children", postmaster, postmaster);
	u64 most = 0;

	for (pid_t pid = postmaster; pid; pid = strtol(children, &children, 10)) {
		char *smaps = run("cat /proc/%d/smaps_rollup", pid).out;

		if (*smaps)
			most = MAX(most, number_after(smaps, "Shared_Hugetlb:") +
						 number_after(smaps, "Private_Hugetlb:"));
	}
	return most << 10;
}

TEST(postgresql_is_one_service_and_its_fix_is_hugetlb)
{
	json_object *json, *buffers;
	pid_t postmaster;
	double shares = 0;

	NEEDS_EMULATOR();
	change_setting("/proc/sys/vm/nr_hugepages", "0");
	postmaster = child_start_program(SERVER);
	output_of("pgbench " CONNECTION " -i -q -I dtGp -s 1");
	output_of("echo '%s' >" DIRECTORY "/script", SCRIPT);
	start_clients();

	json = advise_while_busy(string_format("%d", postmaster), 1);
	for_each_row(row, json, "advice") {
		if (!strcmp(text_at(row, "label"), "shared buffers"))
			EXPECT_FALSE(is_true(row, "cold"));
	}
	EXPECT_TRUE(is_true(buffers_in(json), "recommended"));
	EXPECT_HAS(output_of("pagewalk advise %d -d 0", postmaster),
		   string_format("use --tree %d", postmaster));

	json = advise_while_busy("postgres", 5);
	buffers = buffers_in(json);
	EXPECT_LT(CLIENTS, length_at(json, "by_process"));
	EXPECT_EQ(length_at(json, "by_process"), count_at(buffers, "processes"));
	EXPECT_TRUE(is_true(buffers, "recommended"));
	EXPECT_LT(0.05, real_at(buffers, "share"));
	EXPECT_LT(CLIENTS * 4 * PAGE_BYTES, count_at(buffers, "table_bytes_saved"));
	for_each_row(row, json, "advice")
		shares += real_at(row, "share");
	EXPECT_WITHIN(shares, 0.05, 1.001);

	EXPECT_STREQ("no-hugetlb", text_at(buffers, "cause"));
	EXPECT_HAS(text_at(buffers, "reasons.0"), "none are reserved");
	json = pagewalk("advise --tree %d -d 0", postmaster);
	buffers = buffers_in(json);
	EXPECT_FALSE(strstr(json_object_to_json_string(value_at(json, "advice")),
			    "transparent_hugepage"));
	/* Those that pgbench -i filled and no process maps now are still in use. */
	for_each_row(row, json, "waste")
		EXPECT_FALSE(!strcmp(text_at(row, "label"), "shared buffers") &&
			     strstr(text_at(row, "fix"), "MADV_REMOVE"));
	stop(postmaster);

	postmaster = child_start_program(string_format(SERVER "%s", follow_steps(buffers)));
	job_start("exec pgbench " CONNECTION " -n -f " DIRECTORY "/script -T 3000");
	EXPECT_EQ(strtoull(output_of("psql " CONNECTION
				     " -XAtc 'SHOW shared_memory_size_in_huge_pages'"),
			   NULL, 10),
		  strtoull(text_at(buffers, "steps.0.value"), NULL, 10));
	WAIT_UNTIL(most_hugetlb_bytes(postmaster) >= 0.7 * count_at(buffers, "size"));
	TH_LOG("%llu MiB in hugetlb pages, for %llu advised", most_hugetlb_bytes(postmaster) / MIB,
	       count_at(buffers, "size") / MIB);
	EXPECT_EQ(NULL, row_with(pagewalk("advise --tree %d -d 0", postmaster), "advice", "label",
				 "shared buffers"));
	stop(postmaster);
}

TEST_HARNESS_MAIN
