// SPDX-License-Identifier: GPL-2.0-only
/* The counters and interrupts that a measurement uses, and how it copes with too few. */
#include <linux/perf_event.h>
#include <sys/syscall.h>

#include "lib/emulator.h"
#include "lib/testing.h"
#include "measure/pmu/pmu.h"

#define SAMPLE_RATE "/proc/sys/kernel/perf_event_max_sample_rate"

static double nmis_on(int cpu)
{
	char *at = strstr(read_file("/proc/interrupts"), "NMI:") + strlen("NMI:");
	double count = 0;

	for (int i = 0; i <= cpu; i++)
		count = strtod(at, &at);
	return count;
}

TEST(interrupts_keep_to_the_budget_and_to_the_targets_cpu)
{
	double own, other, seconds;
	struct misser target;
	struct job job;

	NEEDS_EMULATOR();
	misser_start(TRUTH_LOADS, 1);
	target = misser_start(TRUTH_LOADS, 0);
	job = measuring_start(target.pid, "tlb %d -d 800", target.pid);
	sleep(1);
	seconds = -clock_now();
	own = -nmis_on(0);
	other = -nmis_on(1);
	sleep(3);
	own += nmis_on(0);
	other += nmis_on(1);
	seconds += clock_now();
	measuring_finish(target.pid, job);
	TH_LOG("%.0f NMIs a second on the target's CPU, and %.1f on the other", own / seconds,
	       other / seconds);
	EXPECT_WITHIN(own / seconds, 100, emulates("zen") ? 8000 : 2000);
	/* The NMI watchdog's counter. */
	EXPECT_WITHIN(other, 0, 3);
}

/* Pins load-miss events on a CPU, as another user might, until so many counters are left. */
static void leave_counters(int cpu, int left)
{
	struct perf_event_attr attr = {
		.size = sizeof(attr),
		.type = PERF_TYPE_HW_CACHE,
		.config = PERF_COUNT_HW_CACHE_DTLB | PERF_COUNT_HW_CACHE_RESULT_MISS << 16,
		.pinned = true,
	};
	struct reading reading;
	int fds[16], count = 0;

	do {
		fds[count] = syscall(SYS_perf_event_open, &attr, -1, cpu, -1, PERF_FLAG_FD_CLOEXEC);
		REQUIRE(fds[count] >= 0);
	} while (read(fds[count++], &reading, sizeof(reading)) > 0);
	for (int i = 0; i <= left; i++)
		close(fds[--count]);
}

TEST(with_too_few_counters_the_totals_are_estimates)
{
	json_object *json, *event;
	struct misser misser;

	NEEDS_EMULATOR();
	misser = misser_start(TRUTH_LOADS, 0);
	leave_counters(0, 2);
	leave_counters(1, 2);
	json = measure_for(misser.pid, 4, "");
	event = event_of(json, "dtlb-load-misses");
	EXPECT_STREQ("partial", text_at(event, "status"));
	EXPECT_HAS(text_at(event, "reason"), "multiplexed");
	EXPECT_WITHIN(real_at(event, "running"), 0.1, 0.6);
	EXPECT_LT(count_at(event, "count"), truth_total(TRUTH_LOADS));
	EXPECT_WITHIN(real_at(event, "estimate") / truth_total(TRUTH_LOADS), 0.6, 1.5);
	EXPECT_STREQ(expected_method(), text_at(json, "method"));
	EXPECT_STREQ("/memfd:hot (deleted)", text_at(json, "regions.0.mapping"));
	EXPECT_EQ(NULL, value_at(json, "walk_size_share.4K"));
}

TEST(with_no_counter_nothing_reads_as_zero)
{
	struct misser misser;
	json_object *event;

	NEEDS_EMULATOR();
	misser = misser_start(TRUTH_LOADS, 0);
	leave_counters(0, 0);
	/* The self-test runs on the tool's CPU, and finds counters there or does not. */
	for (int cpu = 0; cpu < 2; cpu++) {
		pin_to_cpu(cpu);
		event = event_of(measure_for(misser.pid, 0.5, ""), "dtlb-load-misses");
		EXPECT_EQ(NULL, value_at(event, "count"));
		EXPECT_HAS(text_at(event, "reason"), "counter");
	}
}

TEST(throttling_is_reported_and_does_not_affect_the_totals)
{
	struct misser misser;
	json_object *json;
	struct job job;

	NEEDS_EMULATOR();
	misser = misser_start(TRUTH_LOADS, 0);
	job = measuring_start(misser.pid, "tlb %d -J -d 800", misser.pid);
	sleep(1);
	/* As the kernel does after slow NMIs. It refuses the write while that check is off. */
	change_setting("/proc/sys/kernel/perf_cpu_time_max_percent", "99");
	change_setting(SAMPLE_RATE, "250");
	sleep(2);
	json = parse_json(measuring_finish(misser.pid, job));
	EXPECT_EQ(truth_total(emulates("zen") ? TRUTH_LOADS | TRUTH_STORES : TRUTH_LOADS),
		  count_at(event_of(json, "dtlb-load-misses"), "count"));
	EXPECT_LT(0, count_at(event_of(json, "dtlb-load-misses"), "samples.throttled"));
	EXPECT_EQ(250, count_at(json, "sample_rate_limit.after"));
	EXPECT_LT(250, count_at(json, "sample_rate_limit.before"));
}

static int descriptors_of(pid_t pid)
{
	return count_lines(output_of("ls /proc/%d/fd", pid));
}

TEST(an_idle_cpu_takes_one_descriptor_and_running_out_is_reported)
{
	struct misser misser;
	int idle, busy;
	struct job job;

	NEEDS_EMULATOR();
	misser = misser_start(TRUTH_LOADS, 0);
	child_stop(misser.pid);
	job = job_await_measuring(job_start("exec pagewalk tlb %d -d 800", misser.pid));
	EXPECT_EQ(1, count_lines(output_of("ls -l /proc/%d/fd | grep perf_event", job.pid)));
	idle = descriptors_of(job.pid);
	kill(misser.pid, SIGCONT);
	sleep(1);
	busy = descriptors_of(job.pid);
	measuring_finish(misser.pid, job);
	EXPECT_WITHIN(busy - idle, 4, 15);

	child_stop(misser.pid);
	job = job_await_measuring(job_start("exec pagewalk tlb -v %d -d 800", misser.pid));
	output_of("prlimit --nofile=3 --pid %d", job.pid);
	kill(misser.pid, SIGCONT);
	sleep(1);
	EXPECT_HAS(measuring_finish(misser.pid, job),
		   "not sampled on CPU 0: there are too few file descriptors");
}

TEST_HARNESS_MAIN
