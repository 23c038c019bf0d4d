// SPDX-License-Identifier: GPL-2.0-only
/* The stacks of sampled misses, on the real drivers. */
#include "lib/emulator.h"
#include "lib/testing.h"

static volatile unsigned int calls;

/* Their frames are alike, and they read the same memory, so only a stack tells them apart. */
static __attribute__((noinline)) void often(char *start)
{
	miss_in(start, MISSER_BYTES, TRUTH_LOADS, 900);
	calls++;
}

static __attribute__((noinline)) void seldom(char *start)
{
	miss_in(start, MISSER_BYTES, TRUTH_LOADS, 100);
	calls++;
}

static __attribute__((noinline)) char *make_table(void)
{
	char *start = mmap(NULL, MISSER_BYTES, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	keep_small(start, MISSER_BYTES);
	return start;
}

/* It makes its table only once it has been stopped and continued. */
static pid_t start_reader(void)
{
	pid_t pid = child_start();
	sigset_t continued;
	char *start;

	if (pid)
		return pid;
	pin_to_cpu(1);
	sigemptyset(&continued);
	sigaddset(&continued, SIGCONT);
	sigprocmask(SIG_BLOCK, &continued, NULL);
	child_ready();
	sigwait(&continued, &(int){ 0 });
	start = make_table();
	read_pages(start, MISSER_BYTES);
	for (;;) {
		often(start);
		seldom(start);
	}
}

static double events_under(json_object *json, const char *function)
{
	double sum = 0;

	for_each_row(row, json, "stacks") {
		if (strstr(json_object_to_json_string(value_at(row, "stack")),
			   string_format("\"%s\", \"miss_in\"", function)))
			sum += count_at(row, "events");
	}
	return sum;
}

TEST(two_callers_at_90_to_10_come_out_so)
{
	double many, few, samples;
	json_object *json;

	NEEDS_EMULATOR();
	json = measure_for(start_reader(), 5, "--stacks --event dtlb-load-misses");
	many = events_under(json, "often");
	few = events_under(json, "seldom");
	samples = count_at(json, "regions.0.samples");
	TH_LOG("%s: %.1f%% and %.1f%%, of %.0f samples", text_at(json, "method"),
	       100 * many / (many + few), 100 * few / (many + few), samples);
	EXPECT_STREQ(expected_method(), text_at(json, "method"));
	EXPECT_LT(100, samples);
	/* Four standard deviations, if no more than a few hundred samples have a stack. */
	EXPECT_WITHIN(fabs(few / (many + few) - 0.1), 0, 4 * sqrt(0.09 / fmin(samples, 600)));
	EXPECT_WITHIN((many + few) / real_at(json, "placed.per_second") / real_at(json, "seconds"),
		      0.7, 1.001);
	EXPECT_FALSE(json_object_get_boolean(value_at(json, "stacks.0.stack_is_cut")));
	EXPECT_STREQ("4K", text_at(json, "stacks.0.page_size"));
	EXPECT_STREQ("make_table", text_at(json, "regions.0.allocated_by.0.function"));
}

TEST_HARNESS_MAIN
