// SPDX-License-Identifier: GPL-2.0-only
/*
 * A target that checks its own memory, forks and takes signals, while it is collapsed and split a
 * hundred times, by runs of pagewalk of which many are killed. Guests run this too.
 */
#include <pthread.h>
#include <sys/time.h>

#include "lib/advice.h"
#include "lib/testing.h"

#define ROUNDS 100
#define THREADS 2
#define SIZE (8 * MIB)
#define PAGES (SIZE / PAGE_BYTES)
#define WORDS (PAGE_BYTES / sizeof(u64))
/* Every so many versions of a page it is all zeros, which a split may free. */
#define ZERO_EVERY 5

static struct {
	u64 *memory;
	u64 checks;
	u64 forks;
	u64 signals;
	u64 damaged;
} * target;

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
		if (first || now < next_fork)
			continue;
		fork_and_check(first);
		next_fork = clock_now() + 10 * (clock_now() - now) + drand48() / 4;
	}
	return NULL;
}

static void on_alarm(int number)
{
	target->signals++;
}

static pid_t start_target(void)
{
	struct timeval period = { .tv_usec = 20000 };
	pthread_t thread;
	pid_t pid;

	target = shared_memory(sizeof(*target));
	pid = child_start();
	if (pid)
		return pid;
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
		usleep(100);
	usleep(1e6 * most_seconds * drand48());
	kill(job.pid, signals[lrand48() % ARRAY_SIZE(signals)]);
	job_finish(job);
}

TEST(its_memory_stays_intact)
{
	char *range, *commands[2];
	int rounds = 0, tries = 0;
	pid_t pid;

	NEEDS_ROOT();
	NEEDS_THP();
	pid = start_target();
	range = string_format("%d --range %p-%p", pid, target->memory,
			      (char *)target->memory + SIZE);
	commands[0] = string_format("pagewalk advise %s -d 0 --apply --json", range);
	commands[1] = string_format("pagewalk advise %s -d 0 --split --json", range);
	for (; rounds < ROUNDS && tries < 10 * ROUNDS; tries++) {
		json_object *collapsed = parse_json(output_of("%s", commands[0]));
		json_object *split = parse_json(output_of("%s", commands[1]));
		double longest =
			json_object_get_double(value_at(collapsed, "applied.longest_seconds"));

		rounds += count_at(collapsed, "applied.collapsed_bytes") &&
			  count_at(split, "applied.split_bytes");
		for (int i = 0; tries % 4 == 0 && i < 2; i++)
			interrupt(commands[i], (i ? 1 : 4) * longest);
		if (tries % 50 == 25)
			interrupt(string_format("pagewalk try %s", range), 1.5);
		if (tries % 10 == 0) {
			child_stop(pid);
			kill(pid, SIGCONT);
		}
	}
	TH_LOG("%d rounds in %d tries, with %llu pages checked, %llu forks and %llu signals",
	       rounds, tries, target->checks, target->forks, target->signals);
	EXPECT_EQ(ROUNDS, rounds);
	EXPECT_LT(0, target->forks * target->signals);
	EXPECT_EQ(0, target->damaged);
	EXPECT_EQ(0, waitpid(pid, NULL, WNOHANG));
}

TEST_HARNESS_MAIN
