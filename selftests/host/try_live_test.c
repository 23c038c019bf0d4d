// SPDX-License-Identifier: GPL-2.0-only
/* "pagewalk try PID", on a target that sets its own speed by its CPU clock, whatever the load. */
#include <sys/socket.h>

#include "lib/advice.h"
#include "lib/testing.h"
#include "proc/thp_policy.h"

#define SIZE (16 * MIB)
#define SMALL_SECONDS 0.004
#define HUGE_SECONDS 0.002

#define NEEDS_OPT_IN_THP()                                \
	do {                                              \
		NEEDS_ROOT();                             \
		NEEDS(is_opt_in(), "THP set to madvise"); \
	} while (0)

enum habit {
	SENDS,
	STARTS_HUGE,
	HOLDS_ZEROS,
	FORKS_WHEN_HUGE,
	OPTS_OUT_AFTER_3_ROUNDS,
	IS_SILENT,
	SLEEPS
};

struct target {
	pid_t pid;
	pid_t child;
	char *memory;
	char *counter; /* a file whose size is the units so far */
};

static struct target *target;

static bool is_opt_in(void)
{
	struct thp_policy policy;

	thp_policy_read(&policy);
	return thp_anonymous_mode(&policy) == THP_MADVISE;
}

static u64 huge_now(void)
{
	return huge_bytes(target->pid, target->memory);
}

bool serve_one(int smaps, unsigned int *random) __attribute__((noinline));

/* Returns whether its memory is huge. It reads all over that, so that none is cold. */
bool serve_one(int smaps, unsigned int *random)
{
	double began = clock_cpu();
	char text[2048] = "";
	bool is_huge;

	REQUIRE(pread(smaps, text, sizeof(text) - 1, 0) > 0);
	is_huge = number_after(text, "AnonHugePages:") << 10 >= SIZE;
	while (clock_cpu() < began + (is_huge ? HUGE_SECONDS : SMALL_SECONDS))
		read_pages(target->memory + rand_r(random) % (SIZE / 2 / PAGE_BYTES) * PAGE_BYTES,
			   SIZE / 2);
	return is_huge;
}

static void work(enum habit habit)
{
	int smaps = open("/proc/self/smaps_rollup", O_RDONLY), ends[2];
	int counter = open(target->counter, O_WRONLY | O_CREAT | O_TRUNC, 0600);
	unsigned int random = 1, switches = 0;
	char byte;

	REQUIRE(!socketpair(AF_UNIX, SOCK_DGRAM, 0, ends));
	for (off_t units = 1;; units++) {
		bool is_huge = serve_one(smaps, &random);

		switches += is_huge != switches % 2;
		if (habit == OPTS_OUT_AFTER_3_ROUNDS && switches == 6 && !huge_now())
			REQUIRE(!madvise(target->memory, SIZE, MADV_NOHUGEPAGE));
		if (is_huge && habit == FORKS_WHEN_HUGE) {
			habit = SENDS;
			target->child = child_start_idle();
		}
		REQUIRE(!ftruncate(counter, units));
		if (habit != IS_SILENT)
			REQUIRE(send(ends[0], "", 1, 0) == 1 && recv(ends[1], &byte, 1, 0) == 1);
	}
}

static pid_t start(enum habit habit)
{
	pid_t pid;

	target = shared_memory(sizeof(*target));
	target->counter = scratch(string_format("counter-%d", getpid()));
	pid = child_start();
	if (pid)
		return target->pid = pid;
	target->memory = map_anonymous(SIZE);
	memset(target->memory, habit != HOLDS_ZEROS, SIZE);
	for (size_t at = 0; at < SIZE; at += HUGE_BYTES)
		target->memory[at] = 1;
	REQUIRE(habit != STARTS_HUGE || collapse(target->memory, SIZE));
	if (habit == SLEEPS)
		child_rest();
	child_ready();
	work(habit);
	return 0;
}

/* Its instructions do not follow its units, so a machine with a PMU must be told what to count. */
static const char *best_unit(void)
{
	return access("/sys/bus/event_source/devices/cpu", F_OK) &&
			       access("/sys/bus/event_source/devices/cpu_core", F_OK) ?
		       "" :
		       "--progress serve_one";
}

static void expect_twice_as_fast(struct __test_metadata *_metadata, json_object *json)
{
	EXPECT_WITHIN(real_at(json, "speedup"), 1.7, 2.3);
	EXPECT_WITHIN(real_at(json, "baseline.seconds") / SMALL_SECONDS, 0.9, 1.2);
	EXPECT_WITHIN(real_at(json, "speedup"), real_at(json, "speedup_low"),
		      real_at(json, "speedup_high"));
	EXPECT_EQ(0, count_at(json, "baseline.huge_bytes"));
	EXPECT_EQ(SIZE, count_at(json, "fixed.huge_bytes"));
	EXPECT_EQ(SIZE, count_at(json, "switched_bytes"));
}

TEST(it_measures_the_gain_and_puts_the_pages_back)
{
	struct result result;
	json_object *json;

	NEEDS_OPT_IN_THP();
	result = run("pagewalk try %d -d 1 --json %s", start(SENDS), best_unit());
	json = parse_json(result.out);
	expect_twice_as_fast(_metadata, json);
	EXPECT_STREQ(*best_unit() ? "function" : "writes", text_at(json, "progress.kind"));
	EXPECT_HAS(result.err, "will switch 16 MiB of");
	EXPECT_EQ(0, count_at(json, "not_put_back_bytes"));
	EXPECT_EQ(0, huge_now());
}

TEST(it_counts_a_function_and_keeps_the_pages_if_asked)
{
	char *text;

	NEEDS_OPT_IN_THP();
	text = output_of("pagewalk try %d -d 1 --progress serve_one --keep -v", start(IS_SILENT));
	EXPECT_HAS(text, "Each call of serve_one was timed");
	EXPECT_HAS(text, "16 MiB is kept in huge pages");
	EXPECT_EQ(SIZE, huge_now());
	output_of("%s -d 0", printed_command(text, "pagewalk advise"));
	EXPECT_EQ(0, huge_now());
}

TEST(what_cannot_be_kept_is_reported)
{
	struct result result;

	NEEDS_OPT_IN_THP();
	result = run("pagewalk try %d -d 1 --keep %s", start(OPTS_OUT_AFTER_3_ROUNDS), best_unit());
	EXPECT_HAS(result.out, "16 MiB is still in 4K pages");
	EXPECT_GE(number_after(result.err, "for up to about"), 4);
	EXPECT_EQ(0, huge_now());
}

TEST(split_asks_the_opposite_and_a_metric_counts_for_a_tree)
{
	json_object *json;

	NEEDS_OPT_IN_THP();
	start(STARTS_HUGE);
	json = pagewalk("try --tree %d -d 1 --split --metric 'stat -c \"v2_total: %%s\" %s'",
			target->pid, target->counter);
	expect_twice_as_fast(_metadata, json);
	EXPECT_STREQ("metric", text_at(json, "progress.kind"));
	EXPECT_EQ(SIZE, huge_now());
}

TEST(with_no_steady_work_nothing_changes)
{
	NEEDS_OPT_IN_THP();
	for (enum habit habit = *best_unit() ? SLEEPS : IS_SILENT; habit <= SLEEPS; habit++) {
		pid_t pid = start(habit);
		u64 physical = physical_address(pid, target->memory);
		json_object *json = pagewalk("try %d", pid);

		EXPECT_STREQ("nothing-to-try", text_at(json, "result"));
		EXPECT_HAS(text_at(json, "reason"), "no steady work");
		EXPECT_EQ(NULL, value_at(json, "speedup"));
		EXPECT_EQ(physical, physical_address(pid, target->memory));
		child_end(pid);
	}
}

TEST(a_signal_puts_the_pages_back_even_with_keep)
{
	static const int signals[] = { SIGINT, SIGTERM };

	NEEDS_OPT_IN_THP();
	start(SENDS);
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++) {
		struct job job = job_start("exec pagewalk try %d --keep", target->pid);

		WAIT_UNTIL(huge_now());
		kill(job.pid, signals[i]);
		EXPECT_NE(0, job_finish(job).status);
		EXPECT_EQ(0, huge_now());
	}
}

TEST(what_a_fork_keeps_huge_is_reported)
{
	struct result result;
	struct job job;

	NEEDS_OPT_IN_THP();
	job = job_start("exec pagewalk try %d", start(FORKS_WHEN_HUGE));
	WAIT_UNTIL(target->child);
	kill(job.pid, SIGINT);
	result = job_finish(job);
	EXPECT_HAS(string_format("%s%s", result.out, result.err),
		   "16 MiB is still in huge pages: other mappings share it");
	EXPECT_EQ(SIZE, huge_now());
}

TEST(freed_zeros_make_the_untouched_timing_the_baseline)
{
	json_object *json;

	NEEDS_OPT_IN_THP();
	json = pagewalk("try %d -d 1 %s", start(HOLDS_ZEROS), best_unit());
	EXPECT_EQ(SIZE - smaps_bytes(target->pid, target->memory, "Rss:"),
		  count_at(json, "freed_bytes"));
	EXPECT_EQ(count_at(json, "freed_bytes") > 0,
		  real_at(json, "untouched_seconds") == real_at(json, "baseline.seconds"));
}

TEST(bad_input_names_its_cause)
{
	pid_t pid;

	NEEDS_OPT_IN_THP();
	pid = start(SENDS);
	EXPECT_REFUSED(1, "no function 'serve_none'", "pagewalk try %d --progress serve_none", pid);
	EXPECT_REFUSED(1, "--metric failed with status 3", "pagewalk try %d --metric 'exit 3'",
		       pid);
	EXPECT_REFUSED(1, "printed no number", "pagewalk try %d --metric 'echo none'", pid);
	EXPECT_REFUSED(1, "and not a rate",
		       "pagewalk try %d --metric 'echo $((1000000 - $(stat -c %%s %s)))'", pid,
		       target->counter);
	EXPECT_REFUSED(1, "this is a recording", "pagewalk try $DATA/java.pw");
	EXPECT_REFUSED(2, "give only one", "pagewalk try %d --metric a --progress b", pid);
	EXPECT_REFUSED(2, "--runs is for a command", "pagewalk try %d --runs 3", pid);
	EXPECT_REFUSED(2, "more than 0", "pagewalk try %d -d 0", pid);
	EXPECT_REFUSED(2, "--keep is for a running target", "pagewalk try --keep -- true");
	EXPECT_REFUSED(2, "--split undoes --apply", "pagewalk advise %d --split --apply", pid);
	EXPECT_EQ(0, huge_now());
}

TEST_HARNESS_MAIN
