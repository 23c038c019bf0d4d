// SPDX-License-Identifier: GPL-2.0-only
/*
 * A target that checks its own memory, forks and takes signals, while it is collapsed and split a
 * hundred times, by processes that are killed at random moments. Guests run this too.
 */
#include <pthread.h>
#include <sched.h>
#include <sys/time.h>

#include "apply/apply.h"
#include "lib/advice.h"
#include "lib/testing.h"
#include "measure/measure.h"
#include "util/signals.h"

#define ROUNDS 100
#define LEAST_LIVES 10
#define THREADS 2
#define SIZE (8 * MIB)
#define PAGES (SIZE / PAGE_BYTES)
#define WORDS (PAGE_BYTES / sizeof(u64))
/* Every so many versions of a page it is all zeros, which a split may free. */
#define ZERO_EVERY 5

struct target {
	u64 *memory;
	u64 checks;
	u64 forks;
	u64 signals;
	u64 damaged;
	volatile int rounds;
	volatile double round_seconds;
};

static struct target *target;

static u32 versions[PAGES];

static u64 word_of(size_t page, size_t index)
{
	return (page + versions[page]) % ZERO_EVERY ?
		       (u64)versions[page] << 32 | (page * WORDS + index) :
		       0;
}

static void check_page(size_t page)
{
	for (size_t i = 0; i < WORDS; i++) {
		if (target->memory[page * WORDS + i] != word_of(page, i))
			__atomic_add_fetch(&target->damaged, 1, __ATOMIC_RELAXED);
	}
	__atomic_add_fetch(&target->checks, 1, __ATOMIC_RELAXED);
}

static void renew_page(size_t page)
{
	versions[page]++;
	for (size_t i = 0; i < WORDS; i++)
		target->memory[page * WORDS + i] = word_of(page, i);
}

/* The child checks some of the thread's own pages, as the other's may be half written. */
static void fork_and_check(size_t first)
{
	pid_t child = fork();

	if (!child) {
		for (size_t page = first; page < PAGES; page += 16UL * THREADS)
			check_page(page);
		_exit(0);
	}
	REQUIRE(waitpid(child, NULL, 0) == child);
	target->forks++;
}

/* Forks take at most a tenth of the time, so that most splits find the pages unshared. */
static void *churn(void *argument)
{
	unsigned int first = (size_t)argument, random = first;
	int null = open("/dev/null", O_WRONLY);
	double next_fork = 0;

	for (;;) {
		size_t page = rand_r(&random) % (PAGES / THREADS) * THREADS + first;
		double now = clock_now();

		check_page(page);
		renew_page(page);
		REQUIRE(write(null, "", 1) == 1);
		/* So it leaves time for pagewalk, even in an emulator. */
		usleep(1e6 * fmin(4 * (clock_now() - now), 0.01));
		if (first || now < next_fork)
			continue;
		now = clock_now();
		fork_and_check(first);
		next_fork = clock_now() + 10 * (clock_now() - now) + drand48() / 4;
	}
	return NULL;
}

static void on_alarm(int number)
{
	target->signals++;
}

/* Copies after a fork go to the writer's node, and memory that is spread over nodes is left alone. */
static void stay_on_one_node(void)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(sched_getcpu(), &cpus);
	REQUIRE(access("/sys/devices/system/node/node1", F_OK) ||
		!sched_setaffinity(0, sizeof(cpus), &cpus));
}

static pid_t start_target(void)
{
	struct timeval period = { .tv_usec = 100000 };
	pthread_t thread;
	pid_t pid;

	target = shared_memory(sizeof(*target));
	target->round_seconds = 0.1;
	pid = child_start();
	if (pid)
		return pid;
	stay_on_one_node();
	target->memory = (u64 *)map_anonymous(SIZE);
	for (size_t page = 0; page < PAGES; page++)
		renew_page(page);
	signal(SIGALRM, on_alarm);
	setitimer(ITIMER_REAL, &(struct itimerval){ period, period }, NULL);
	REQUIRE(!pthread_create(&thread, NULL, churn, (void *)1));
	child_ready();
	churn(NULL);
	return 0;
}

static bool has_announced(struct job job)
{
	return pread(job.err, &(char){ 0 }, 1, 0) == 1 ||
	       strstr(read_file("/proc/%d/status", job.pid), "zombie");
}

/* The signal comes at a random time after the announcement, which the first change follows. */
static void interrupt(const char *command, double most_seconds)
{
	static const int signals[] = { SIGKILL, SIGKILL, SIGINT, SIGTERM };
	struct job job = job_start("exec %s", command);

	while (!has_announced(job))
		usleep(1e6 * target->round_seconds / 4);
	usleep(1e6 * most_seconds * drand48());
	kill(job.pid, signals[lrand48() % ARRAY_SIZE(signals)]);
	job_finish(job);
}

/* The rounds of "pagewalk try", without its pauses: an emulator is too slow for so many commands. */
static void switch_for_ever(pid_t pid, const char *range)
{
	struct apply_options options = { .budget = NO_BUDGET, .is_trial = true };
	struct measurement measurement = { .method = METHOD_NONE, .skips_tables = true };
	struct capture capture = { .kind = SOURCE_ANY };
	struct apply_run *changes;
	struct advice advice;

	REQUIRE(!apply_ranges_parse(range, &options.ranges) &&
		!capture_add(&capture, string_format("%d", pid)));
	REQUIRE(!capture_measure(&capture, &measurement, PARTS_OF_ADVICE));
	REQUIRE(!advice_make(&capture, ADVICE_TO_APPLY_IN_RANGES, &advice));
	changes = apply_open(&advice, &capture.selector, &options);
	REQUIRE(changes);
	signals_hold();
	for (int failures = 0; failures < 10;) {
		struct outcome collapsed = {}, split = {};
		double began = clock_now();

		apply_change(changes, CHANGE_COLLAPSE, &collapsed);
		apply_change(changes, CHANGE_SPLIT, &split);
		target->round_seconds = clock_now() - began;
		if (collapsed.paid.huge_pages && split.longest_seconds && split.paid.huge_pages)
			target->rounds++;
		else
			failures++;
	}
	_exit(0);
}

static void switch_until_killed(pid_t pid, const char *range)
{
	int until = target->rounds + 1 + lrand48() % 16;
	pid_t switcher = fork();
	int status;

	if (!switcher)
		switch_for_ever(pid, range);
	while (!waitpid(switcher, &status, WNOHANG)) {
		usleep(1e6 * target->round_seconds * drand48());
		if (target->rounds >= until)
			kill(switcher, SIGKILL);
	}
	REQUIRE(!status || WTERMSIG(status) == SIGKILL);
}

TEST(its_memory_stays_intact)
{
	char *range, *words;
	int lives = 0;
	pid_t pid;

	NEEDS_ROOT();
	NEEDS_THP();
	pid = start_target();
	range = string_format("%p-%p", target->memory, (char *)target->memory + SIZE);
	words = string_format("%d --range %s", pid, range);
	for (; (target->rounds < ROUNDS || lives < LEAST_LIVES) && lives < ROUNDS; lives++) {
		output_of("pagewalk advise %s -d 0 --split", words);
		if (lives == 1)
			interrupt(string_format("pagewalk try %s", words), 1.5);
		switch_until_killed(pid, range);
		interrupt(string_format("pagewalk advise %s -d 0 --%s", words,
					lives % 2 ? "split" : "apply"),
			  target->round_seconds);
		child_stop(pid);
		kill(pid, SIGCONT);
	}
	TH_LOG("%d rounds in %d lives, with %llu pages checked, %llu forks and %llu signals",
	       target->rounds, lives, target->checks, target->forks, target->signals);
	EXPECT_LE(ROUNDS, target->rounds);
	EXPECT_LT(0, target->forks * target->signals);
	EXPECT_EQ(0, target->damaged);
	EXPECT_EQ(0, waitpid(pid, NULL, WNOHANG));
}

TEST_HARNESS_MAIN
