// SPDX-License-Identifier: GPL-2.0-only
/*
 * Known misses, fed through the unchanged perf and BPF path by the test PMU.
 * It plays the CPU that PAGEWALK_TEST_PMU names, which the guest presents.
 */
#include <pthread.h>

#include "lib/test_pmu.h"
#include "lib/testing.h"

#define MISSES 1000000ULL

/* A burst takes no time, so every sampler needs a counter of its own, and no throttle. */
static void have_room_for_all(void)
{
	change_setting(PARAMETERS "/counters", "12");
	change_setting("/proc/sys/kernel/perf_event_max_sample_rate", "10000000");
}

/* The tool measures the test itself, between these two. */
static struct job start_measuring(pid_t target, const char *options)
{
	return job_await_measuring(
		job_start("exec pagewalk tlb %d --json -d 800 %s", target, options));
}

static json_object *stop_measuring(struct job job)
{
	kill(job.pid, SIGINT);
	return parse_json(job_finish(job).out);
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

	have_room_for_all();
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

static json_object *counter_of(json_object *json, const char *name)
{
	return row_with(json, "counters", "name", name);
}

static struct job *worker_job;

/* It is on CPU 1, which on the hybrid is an E-core. */
static void *miss_in_a_worker(void *pages)
{
	pin_to_cpu(1);
	*worker_job = start_measuring(gettid(), "");
	inject(MISS_LOAD, MISSES, pages, miss_in_a_worker);
	inject_as((struct injection){ MISSES / 2, (u64)pages, (u64)inject, MISS_STORE });
	inject(MISS_FETCH, MISSES / 10, NULL, miss_in_a_worker);
	return (void *)(size_t)gettid();
}

TEST(a_workers_thread_id_gives_the_whole_process_and_each_thread)
{
	char *pages = map_memfd("pages", MIB);
	json_object *json, *worker;
	pthread_t thread;
	struct job job;
	void *id;

	NEEDS_TEST_PMU();
	have_room_for_all();
	worker_job = &job;
	pin_to_cpu(0);
	pthread_create(&thread, NULL, miss_in_a_worker, pages);
	pthread_join(thread, &id);
	inject_as((struct injection){ MISSES / 4, (u64)pages, (u64)plays, MISS_LOAD, .size = 1 });
	json = stop_measuring(job);
	worker = value_at(json, "threads.0");
	EXPECT_EQ(getpid(), count_at(json, "pid"));
	EXPECT_EQ((size_t)id, count_at(worker, "tid"));
	EXPECT_EQ(MISSES / 10, count_at(worker, "counts.itlb-misses"));
	EXPECT_EQ(MISSES / 4, count_at(json, "threads.1.counts.dtlb-load-misses"));
	EXPECT_STREQ("miss_in_a_worker", text_at(json, "functions.0.name"));
	EXPECT_EQ(MISSES / 4, count_at(counter_of(json, "dtlb-load-walks-2m"), "count"));
	if (plays("zen")) {
		EXPECT_EQ(3 * MISSES / 2, count_at(worker, "counts.dtlb-load-misses"));
		EXPECT_HAS(text_at(event_of(json, "dtlb-store-misses"), "reason"), "with the load");
		EXPECT_EQ(NULL, value_at(json, "walk_cycle_share.load"));
		return;
	}
	EXPECT_EQ(MISSES, count_at(worker, "counts.dtlb-load-misses"));
	EXPECT_EQ(MISSES / 2, count_at(event_of(json, "dtlb-store-misses"), "count"));
	if (plays("hybrid")) {
		EXPECT_HAS(text_at(counter_of(json, "dtlb-load-walk-cycles"), "reason"), "CPU 1");
		return;
	}
	EXPECT_WITHIN(real_at(json, "walk_cycle_share.load"), 0.101, 0.102);
}

TEST(cores_that_cannot_count_are_named)
{
	json_object *event;
	struct job job;

	NEEDS_TEST_PMU();
	change_setting(PARAMETERS "/dead_atom", "Y");
	pin_to_cpu(1);
	job = start_measuring(getpid(), "");
	inject(MISS_LOAD, 1000, &job, plays);
	event = event_of(stop_measuring(job), "dtlb-load-misses");
	if (!plays("hybrid")) {
		EXPECT_EQ(1000, count_at(event, "count"));
		return;
	}
	EXPECT_EQ(NULL, value_at(event, "count"));
	EXPECT_STREQ("not counted on CPU 1", text_at(event, "reason"));
}

TEST(too_few_counters)
{
	json_object *event;
	struct job job;
	u64 sent = 0;

	NEEDS_TEST_PMU();
	pin_to_cpu(0);
	change_setting(PARAMETERS "/counters", "2");
	job = start_measuring(getpid(), "");
	for (double end = now() + 1; now() < end; sent += 10)
		inject(MISS_LOAD, 10, &job, plays);
	event = event_of(stop_measuring(job), "dtlb-load-misses");
	EXPECT_STREQ("partial", text_at(event, "status"));
	EXPECT_WITHIN(real_at(event, "running"), 0.01, 0.9);
	EXPECT_LT(count_at(event, "count"), sent);
	EXPECT_WITHIN(real_at(event, "estimate") * real_at(event, "running") /
			      count_at(event, "count"),
		      0.999, 1.001);

	change_setting(PARAMETERS "/counters", "0");
	job = start_measuring(getpid(), "");
	inject(MISS_LOAD, 1000, &job, plays);
	event = event_of(stop_measuring(job), "dtlb-load-misses");
	EXPECT_STREQ("not-counted", text_at(event, "status"));
	EXPECT_EQ(NULL, value_at(event, "count"));
}

TEST(the_cpus_own_counters_keep_the_totals_exact)
{
	json_object *event;
	struct job job;

	NEEDS_TEST_PMU();
	job = start_measuring(getpid(), "");
	for (int i = 0; i < 20; i++) {
		inject(MISS_LOAD, 100, &job, plays);
		usleep(5000);
	}
	event = event_of(stop_measuring(job), "dtlb-load-misses");
	EXPECT_STREQ("counted", text_at(event, "status"));
	EXPECT_EQ(2000, count_at(event, "count"));
}

TEST(samples_with_no_address_are_unplaced)
{
	json_object *json, *samples;
	struct job job;

	NEEDS_TEST_PMU();
	have_room_for_all();
	job = start_measuring(getpid(), "");
	inject(MISS_LOAD, MISSES, NULL, plays);
	json = stop_measuring(job);
	samples = value_at(event_of(json, "dtlb-load-misses"), "samples");
	EXPECT_LT(50, count_at(samples, "taken"));
	EXPECT_EQ(count_at(samples, "taken"), count_at(samples, "unplaced"));
	EXPECT_EQ(0, length_at(json, "regions"));
	EXPECT_STREQ("plays", text_at(json, "functions.0.name"));
}

TEST(throttling_is_reported_and_spares_the_totals)
{
	json_object *event;
	struct job job;

	NEEDS_TEST_PMU();
	have_room_for_all();
	change_setting("/proc/sys/kernel/perf_event_max_sample_rate", "1000");
	job = start_measuring(getpid(), "");
	inject_as((struct injection){ 10 * MISSES, (u64)&job, (u64)plays, .in_a_burst = true });
	event = event_of(stop_measuring(job), "dtlb-load-misses");
	EXPECT_EQ(10 * MISSES, count_at(event, "count"));
	EXPECT_LT(0, count_at(event, "samples.throttled"));
}

TEST(a_hot_stretch_of_a_large_mapping_and_its_recording)
{
	char *pages = map_anonymous(128 * MIB), *file = scratch("recording");
	json_object *json;
	struct job job;

	NEEDS_TEST_PMU();
	have_room_for_all();
	job = job_await_measuring(
		job_start("exec pagewalk record %d -d 800 -o %s", getpid(), file));
	for (u64 at = 0; at < 128 * MIB; at += HUGE_BYTES)
		inject(MISS_LOAD, at - 40 * MIB < 8 * MIB ? MISSES : MISSES / 50, pages + at,
		       plays);
	kill(job.pid, SIGINT);
	ASSERT_EQ(0, job_finish(job).status);
	json = pagewalk("tlb %s", file);
	EXPECT_STREQ(expected_method(), text_at(json, "method"));
	EXPECT_EQ((u64)pages + 40 * MIB, address_at(json, "regions.0.start"));
	EXPECT_EQ((u64)pages + 48 * MIB, address_at(json, "regions.0.end"))
	TH_LOG("%s", json_object_to_json_string(event_of(json, "dtlb-load-misses")));
	EXPECT_EQ(4 * MISSES + 60 * MISSES / 50,
		  count_at(event_of(json, "dtlb-load-misses"), "count"));
	EXPECT_STREQ("plays", text_at(json, "functions.0.name"));
}

TEST(without_precise_sampling_the_code_is_ranked)
{
	char *pages = map_memfd("pages", MIB);
	json_object *json;
	struct job job;

	NEEDS_TEST_PMU();
	have_room_for_all();
	job = start_measuring(getpid(), "--method ip");
	inject(MISS_LOAD, MISSES, pages, getpid);
	json = stop_measuring(job);
	EXPECT_STREQ("ip", text_at(json, "method"));
	ASSERT_EQ(1, length_at(json, "regions"));
	EXPECT_HAS(text_at(json, "regions.0.mapping"), "libc.so");
	EXPECT_HAS(text_at(json, "functions.0.name"), "getpid");
}

TEST(a_command_in_a_pid_namespace)
{
	json_object *json;

	NEEDS_TEST_PMU();
	json = parse_json(
		output_of("unshare --pid --fork --mount-proc pagewalk tlb -J -- %s --inject",
			  realpath("/proc/self/exe", NULL)));
	EXPECT_EQ(2, count_at(json, "pid"));
	EXPECT_EQ(1000, count_at(event_of(json, "dtlb-load-misses"), "count"));
}

int main(int argc, char **argv)
{
	if (argc > 1 && !strcmp(argv[1], "--inject")) {
		inject(MISS_LOAD, 1000, argv, main);
		/* With no destructor, which would unload the PMU. */
		_exit(0);
	}
	if (getenv("PAGEWALK_TEST_PMU"))
		test_pmu_load();
	return test_harness_run(argc, argv);
}
