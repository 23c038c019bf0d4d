// SPDX-License-Identifier: GPL-2.0-only
/* The totals that need no PMU, against the kernel's own. */
#include <linux/perf_event.h>
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "lib/testing.h"
#include "measure/pmu/counters.h"

#define THREADS 4
#define THREAD_PAGES 2048
/* Enough for a maple tree of four levels. */
#define FILE_VMAS 3000
#define CHILDREN 100

/* Returns a stopped child, which does the work once it is continued, and stops again. */
static pid_t start_worker(void (*work)(void))
{
	pid_t pid = child_start();

	if (!pid) {
		child_ready();
		raise(SIGSTOP);
		work();
		raise(SIGSTOP);
		_exit(0);
	}
	REQUIRE(waitpid(pid, NULL, WUNTRACED) == pid);
	return pid;
}

static void let_work(pid_t pid)
{
	REQUIRE(!kill(pid, SIGCONT) && waitpid(pid, NULL, WUNTRACED) == pid);
}

static json_object *measure_work(pid_t pid)
{
	struct job job = job_await_measuring(
		job_start("exec pagewalk tlb %d -J --method none --limit 0 -d 800", pid));

	let_work(pid);
	kill(job.pid, SIGINT);
	return parse_json(job_finish(job).out);
}

/* The kernel takes half of the faults, and the thread changes CPU between its rounds. */
static void *fault_everywhere(void *unused)
{
	size_t half = THREAD_PAGES * PAGE_BYTES / 2;
	char *pages = map_anonymous(2 * half);
	int zero = open("/dev/zero", O_RDONLY);

	/* A kernel without THP refuses this. */
	madvise(pages, 2 * half, MADV_NOHUGEPAGE);
	pthread_setname_np(pthread_self(), "faulter");
	pin_to_cpu(0);
	write_pages(pages, half);
	pin_to_cpu(sysconf(_SC_NPROCESSORS_ONLN) - 1);
	for (size_t at = half; at < 2 * half; at += PAGE_BYTES)
		REQUIRE(read(zero, pages + at, 1) == 1);
	return NULL;
}

static void fault_in_threads(void)
{
	pthread_t threads[THREADS];

	for (int i = 0; i < THREADS; i++)
		REQUIRE(!pthread_create(&threads[i], NULL, fault_everywhere, NULL));
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
}

TEST(faults_equal_those_of_a_perf_event)
{
	struct perf_event_attr attr = { .type = PERF_TYPE_SOFTWARE,
					.config = PERF_COUNT_SW_PAGE_FAULTS,
					.size = sizeof(attr),
					.inherit = 1 };
	u64 truth, of_threads = 0, of_regions = 0;
	int fd, faulters = 0;
	json_object *json;
	pid_t pid;

	NEEDS_ROOT();
	pid = start_worker(fault_in_threads);
	fd = syscall(SYS_perf_event_open, &attr, pid, -1, -1, PERF_FLAG_FD_CLOEXEC);
	json = measure_work(pid);
	ASSERT_EQ((ssize_t)sizeof(truth), read(fd, &truth, sizeof(truth)));
	EXPECT_LE(THREADS * THREAD_PAGES, truth);
	EXPECT_STREQ("counted", text_at(event_of(json, "page-faults"), "status"));
	EXPECT_EQ(truth, count_at(event_of(json, "page-faults"), "count"));
	for_each_row(thread, json, "threads") {
		of_threads += count_at(thread, "counts.page-faults");
		faulters += !strcmp(text_at(thread, "name"), "faulter") &&
			    count_at(thread, "counts.page-faults") >= THREAD_PAGES;
	}
	EXPECT_EQ(truth, of_threads);
	EXPECT_EQ(THREADS, faulters);
	for_each_row(region, json, "regions")
		of_regions += count_at(region, "faults");
	EXPECT_EQ(truth, of_regions);
}

/* Each is unmapped at once, so only BPF can have seen it. */
static void fault_in_many_vmas(void)
{
	char *pages = reserve(2 * FILE_VMAS * PAGE_BYTES, HUGE_BYTES);
	int fd = memfd_create("many", 0);

	REQUIRE(!ftruncate(fd, FILE_VMAS * PAGE_BYTES));
	for (size_t i = 0; i < FILE_VMAS; i++) {
		char *page = pages + 2 * i * PAGE_BYTES;

		REQUIRE(mmap(page, PAGE_BYTES, PROT_WRITE, MAP_SHARED | MAP_FIXED, fd,
			     i * PAGE_BYTES) == page);
		*page = 1;
		REQUIRE(mmap(page, PAGE_BYTES, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED,
			     -1, 0) == page);
	}
}

TEST(every_fault_finds_its_vma_among_thousands)
{
	json_object *json;
	u64 faults = 0;

	NEEDS_ROOT();
	json = measure_work(start_worker(fault_in_many_vmas));
	for_each_row(region, json, "regions") {
		if (strstr(text_at(region, "mapping"), "memfd:many"))
			faults += count_at(region, "faults");
	}
	EXPECT_EQ(FILE_VMAS, faults);
}

/* On any machine, this makes the programs do without slices. */
static struct pmu no_pmu(void)
{
	struct pmu pmu;

	pmu_discover(&pmu);
	pmu.held_fd = -1;
	pmu.ibs_op_type = 0;
	return pmu;
}

static struct counters *start_counting(struct pmu *pmu, pid_t pid, bool has_descendants)
{
	struct selector selector = { .process.pid = pid, .has_descendants = has_descendants };
	struct programs_plan plan = { .selector = &selector };

	return counters_start(alloc_or_die(programs_load(pmu, &plan)), METHOD_NONE, false);
}

static struct profile stop_counting(struct counters *counters)
{
	struct profile profile = {};

	counters_stop(counters);
	counters_read(counters, false, &profile);
	return profile;
}

static void spin(double seconds)
{
	for (double end = clock_cpu() + seconds; clock_cpu() < end;)
		;
}

/* Each child lives for less than a tick, and never brings its own CPU time up to date. */
static void spin_in_children(void)
{
	spin(0.05);
	for (int i = 0; i < CHILDREN; i++) {
		if (!fork()) {
			for (double end = clock_now() + 0.001; clock_now() < end;)
				;
			_exit(0);
		}
		wait(NULL);
	}
	/* The last one is charged in full once RCU has let it go. */
	usleep(100000);
}

TEST(cpu_time_includes_children_that_have_gone)
{
	struct counters *counters;
	struct profile profile;
	struct rusage usage;
	struct pmu pmu;
	double truth;
	pid_t pid;

	NEEDS_ROOT();
	pmu = no_pmu();
	pid = start_worker(spin_in_children);
	counters = start_counting(&pmu, pid, true);
	let_work(pid);
	profile = stop_counting(counters);
	ASSERT_TRUE(!kill(pid, SIGKILL) && wait4(pid, NULL, 0, &usage) == pid);
	truth = usage.ru_utime.tv_sec + usage.ru_stime.tv_sec +
		(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6;
	/* What a child runs after it is reaped is not in its parent's rusage. */
	EXPECT_WITHIN(profile.cpu_seconds, 0.9 * truth, 1.1 * truth);
}

TEST(cpu_time_is_only_that_while_tracked)
{
	struct counters *counters;
	double tracked = 0;
	struct pmu pmu;

	NEEDS_ROOT();
	pmu = no_pmu();
	counters = start_counting(&pmu, child_start_idle(), false);
	for (int round = 0; round < 2; round++) {
		spin(0.2);
		tracked -= clock_cpu();
		programs_track(counters->programs, getpid(), true);
		spin(0.1);
		programs_track(counters->programs, getpid(), false);
		tracked += clock_cpu();
	}
	EXPECT_WITHIN(stop_counting(counters).cpu_seconds, 0.17, tracked);
}

static void yield_to_another_process(void)
{
	pid_t other;

	pin_to_cpu(0);
	other = child_start();
	if (!other)
		child_ready();
	for (int i = 0; !other || i < 500; i++)
		sched_yield();
	child_end(other);
}

/* A PMU is faked for one of the two, which then follows each context switch. */
TEST(flushes_at_switches_need_no_slices)
{
	struct counters *with, *without;
	struct pmu pmu, faked;
	u64 flushes;
	pid_t pid;

	NEEDS_ROOT();
	pmu = no_pmu();
	faked = pmu;
	faked.ibs_op_type = 1;
	pid = start_worker(yield_to_another_process);
	with = start_counting(&faked, pid, false);
	without = start_counting(&pmu, pid, false);
	let_work(pid);
	flushes = stop_counting(with).flushes[FLUSH_TASK_SWITCH];
	TH_LOG("%llu flushes at switches", (unsigned long long)flushes);
	/* Some kernels do not trace every switch. */
	EXPECT_WITHIN(stop_counting(without).flushes[FLUSH_TASK_SWITCH], 0.95 * flushes,
		      1.05 * flushes + 2);
}

TEST_HARNESS_MAIN
