// SPDX-License-Identifier: GPL-2.0-only
/* A result is whole, or says what it lacks; and what has ended costs next to nothing. */
#include <sys/syscall.h>

#include "lib/testing.h"

#define PROCESSES 201
#define FEW_DESCRIPTORS "ulimit -n 128; "

TEST(more_processes_than_descriptors_are_all_read)
{
	static const char *const commands[] = { "summary", "tlb -d 0.1", "advise -d 0",
						"advise -d 0 --dry-run --budget 1M" };
	char *file = scratch("many.pw");
	pid_t root;

	NEEDS_ROOT();
	root = child_start_program(string_format("backends %d 1", PROCESSES));
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		struct result result = run(FEW_DESCRIPTORS "pagewalk %s -J --tree %d", commands[i],
					   root);

		EXPECT_STREQ("", result.err);
		EXPECT_EQ(PROCESSES, length_at(parse_json(result.out), "by_process"));
	}
	output_of(FEW_DESCRIPTORS "pagewalk record -d 0.1 --tree %d -o %s", root, file);
	EXPECT_EQ(PROCESSES, length_at(pagewalk("summary %s", file), "by_process"));
}

/* The tool gets no EPERM as root, so strace gives it one for the child's maps. */
static struct result run_without(pid_t root, pid_t child, const char *words)
{
	return run(
		"strace -o /dev/null -P /proc/%d/maps -e inject=openat:error=EACCES pagewalk %s --tree %d",
		child, words, root);
}

TEST(a_process_that_cannot_be_read_is_named_in_text_json_and_recordings)
{
	char *file = scratch("partial.pw");
	json_object *json;
	pid_t root, child;

	NEEDS_ROOT();
	root = child_start_program("backends 3 1");
	child = strtol(read_file("/proc/%d/task/%d/children", root, root), NULL, 10);
	EXPECT_HAS(run_without(root, child, "summary").err,
		   string_format("process %d is left out", child));
	json = parse_json(run_without(root, child, "tlb -J -d 0.1").out);
	EXPECT_EQ(child, count_at(json, "left_out.0.pids.0"));
	EXPECT_HAS(text_at(json, "left_out.0.reason"), "permission denied");
	EXPECT_EQ(0, run_without(root, child, string_format("record -d 0 -o %s", file)).status);
	EXPECT_EQ(child, count_at(pagewalk("summary %s", file), "left_out.0.pids.0"));
	EXPECT_HAS(output_of("pagewalk report %s 2>/dev/null", file), "is left out");
}

static u64 faults_of(json_object *json, const char *list, const char *key)
{
	u64 sum = 0;

	for_each_row(row, json, list)
		sum += count_at(row, key);
	return sum;
}

TEST(more_threads_than_bpf_has_room_for_are_all_counted)
{
	json_object *json;

	NEEDS_ROOT();
	json = pagewalk("tlb --event page-faults -- grower brief-threads 20000");
	EXPECT_LT(20000, length_at(json, "threads"));
	EXPECT_EQ(count_at(event_of(json, "page-faults"), "count"),
		  faults_of(json, "threads", "counts.page-faults"));
}

static u64 peak_bytes(const char *words)
{
	return strtoull(run("env time -f %%M pagewalk %s", words).err, NULL, 10) << 10;
}

TEST(ended_processes_keep_their_counts_and_cost_little)
{
	json_object *json, *row;
	u64 few, many;

	NEEDS_ROOT();
	json = pagewalk("tlb --event page-faults -n 0 -- grower brief-processes 1500");
	EXPECT_EQ(0, length_at(json, "left_out"));
	EXPECT_EQ(count_at(event_of(json, "page-faults"), "count"),
		  faults_of(json, "by_process", "counts.page-faults"));
	row = row_with(json, "regions", "label", "main stack");
	EXPECT_EQ(1500, count_at(row, "processes"));
	EXPECT_STREQ("true", text_at(row, "program"));
	EXPECT_EQ(0, length_at(row, "threads"));
	for_each_row(function, json, "functions")
		EXPECT_TRUE(real_at(function, "share") < 0.1 ||
			    !value_at(function, "unnamed_reason") ||
			    strcmp(text_at(function, "unnamed_reason"), "process-ended") != 0);
	few = peak_bytes("tlb --event page-faults -- grower brief-processes 1000");
	many = peak_bytes("tlb --event page-faults -- grower brief-processes 5000");
	TH_LOG("%.0f bytes for each", ((double)many - few) / 4000);
	EXPECT_LT(many, few + 4000 * 4096);
}

TEST(many_brief_mappings_are_all_placed)
{
	json_object *json;

	NEEDS_ROOT();
	json = pagewalk("tlb --event page-faults -- grower brief-mappings 30000");
	EXPECT_EQ(30000, count_at(json, "regions.0.mappings"));
}

/* Its results go to a pipe that nothing reads, which stands for any work that is slow. */
/* Returns its status, once it has had a SIGINT while its output was blocked. */
static int interrupt_while_writing(const char *arguments)
{
	struct job job;
	int ends[2];

	REQUIRE(!pipe(ends) && fcntl(ends[1], F_SETPIPE_SZ, PAGE_BYTES) > 0);
	job = job_start("exec pagewalk >&%d %s", ends[1], arguments);
	WAIT_UNTIL(number_after(read_file("/proc/%d/syscall", job.pid), "") == SYS_write &&
		   strstr(read_file("/proc/%d/wchan", job.pid), "pipe_write"));
	kill(job.pid, SIGINT);
	WAIT_UNTIL(strstr(read_file("/proc/%d/status", job.pid), "zombie"));
	return job_finish(job).status;
}

TEST(ctrl_c_ends_it_after_the_measurement_too)
{
	NEEDS_ROOT();
	EXPECT_EQ(128 + SIGINT,
		  interrupt_while_writing("tlb -J -e page-faults -- grower brief-threads 2000"));
	EXPECT_EQ(128 + SIGINT,
		  interrupt_while_writing(string_format("top %d --batch -c 0 -i 0.1", getpid())));
}

TEST_HARNESS_MAIN
