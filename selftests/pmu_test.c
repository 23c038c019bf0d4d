// SPDX-License-Identifier: GPL-2.0-only
/*
 * Known misses, fed through the unchanged perf and BPF path by the test PMU.
 * It plays the CPU that PAGEWALK_TEST_PMU names, which the guest presents.
 */
#include <pthread.h>

#include "lib/testing.h"
#include "pmu/inject.h"

#define NEEDS_TEST_PMU() NEEDS(getenv("PAGEWALK_TEST_PMU"), "the test PMU, in a guest")
#define PARAMETERS "/sys/module/test_pmu/parameters"
#define MISSES 1000000ULL

static bool plays(const char *model)
{
	return !strcmp(getenv("PAGEWALK_TEST_PMU"), model);
}

static void inject(enum miss_kind kind, u64 count, const void *address, const void *ip)
{
	struct injection miss = { count, (u64)address, (u64)ip, kind };
	int fd = open(TEST_PMU_INJECT, O_WRONLY);

	REQUIRE(write(fd, &miss, sizeof(miss)) == sizeof(miss));
	close(fd);
}

/* The tool measures the test itself, between these two. */
static struct job start_measuring(pid_t target, const char *options)
{
	struct job job = job_start("exec pagewalk tlb %d --json -d 800 -i 0.1 %s", target, options);

	WAIT_UNTIL(strstr(read_file("/proc/self/fd/%d", job.out), "elapsed"));
	return job;
}

static json_object *stop_measuring(struct job job)
{
	kill(job.pid, SIGINT);
	return parse_json(job_finish(job).out);
}

static const char *expected_method(void)
{
	return plays("zen") ? "ibs" : "pebs";
}

static void expect_ninety_ten(struct __test_metadata *_metadata, enum miss_kind kind,
			      const char *event)
{
	char *hot = map_memfd("hot", 4 * MIB), *warm = map_memfd("warm", 4 * MIB);
	char *others = map_memfd("others", 4 * MIB);
	bool is_fetch = kind == MISS_FETCH;
	json_object *json;
	struct job job;
	pid_t other;

	/* A burst takes no time, so every sampler must have a counter of its own. */
	change_setting(PARAMETERS "/counters", "12");
	pin_to_cpu(0);
	job = start_measuring(getpid(), "");
	inject(kind, 9 * MISSES, hot, is_fetch ? hot : (void *)inject);
	/* The same addresses in another process, whose samples must be left out. */
	other = child_start();
	if (!other) {
		inject(kind, 5 * MISSES, others, others);
		inject(kind, 5 * MISSES, warm, warm);
		child_rest();
	}
	pin_to_cpu(1);
	inject(kind, MISSES, warm + 3 * MIB, is_fetch ? warm : (void *)plays);
	json = stop_measuring(job);

	EXPECT_STREQ(expected_method(), text_at(json, "method"));
	EXPECT_STREQ("counted", text_at(event_of(json, event), "status"));
	EXPECT_EQ(10 * MISSES, count_at(event_of(json, event), "count"));
	ASSERT_EQ(2, length_at(json, "regions"))
	TH_LOG("%s", json_object_to_json_string(value_at(json, "events")));
	EXPECT_STREQ("/memfd:hot (deleted)", text_at(json, "regions.0.mapping"));
	EXPECT_STREQ("/memfd:warm (deleted)", text_at(json, "regions.1.mapping"));
	EXPECT_WITHIN(real_at(json, "regions.0.share"), 0.897, 0.903);
	EXPECT_WITHIN(real_at(json, "regions.1.share"), 0.097, 0.103);
	EXPECT_EQ(1024, count_at(json, "regions.0.pages.4K"));
	/* However few "loads" the iTLB has, this is no rate above 100%. */
	EXPECT_WITHIN(real_at(event_of(json, event), "per_1000_instructions"), 19.9, 20.1);
}

TEST(data_misses_come_out_ninety_ten)
{
	NEEDS_TEST_PMU();
	expect_ninety_ten(_metadata, MISS_LOAD, "dtlb-load-misses");
}

TEST(instruction_misses_come_out_ninety_ten)
{
	NEEDS_TEST_PMU();
	expect_ninety_ten(_metadata, MISS_FETCH, "itlb-misses");
}

int main(int argc, char **argv)
{
	int status;

	if (!getenv("PAGEWALK_TEST_PMU"))
		return test_harness_run(argc, argv);
	output_of(
		"insmod $MODULES/pmu/test_pmu.ko model=$PAGEWALK_TEST_PMU overflow=0x$(grep -m1 ' perf_event_overflow$' /proc/kallsyms | cut -c-16)");
	/* The harness ends with exit(). */
	if (!fork())
		return test_harness_run(argc, argv);
	wait(&status);
	output_of("rmmod test_pmu");
	return !!status;
}
