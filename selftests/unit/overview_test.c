// SPDX-License-Identifier: GPL-2.0-only
/* From the counts of threads to the rates of processes: what is exact, estimated or unknown. */
#include <math.h>

#include "lib/testing.h"
#include "top/overview.h"

static const struct count exact = { COUNT_EXACT, 100, 1 }, half = { COUNT_PARTIAL, 100, 0.5 };
static const struct count never = { COUNT_NEVER_RAN };

/* Processes 1 to 5, over 2 s, on a CPU that counts load misses alone. */
static struct overview new_overview(void)
{
	struct overview overview = { .whole.seconds = 2 };

	overview.whole.events[EVENT_DTLB_LOAD].count = exact;
	for (pid_t pid = 1; pid <= 5; pid++)
		vector_add(&overview.processes)->process.pid = pid;
	return overview;
}

static void add_thread(struct overview *overview, pid_t pid, struct count loads)
{
	*vector_add(&overview->whole.threads) = (struct thread){ .pid = pid, .counts = { loads } };
}

static double misses_of(const struct overview *overview, pid_t pid)
{
	return overview_misses(overview, &overview_find(overview, pid)->rates);
}

TEST(each_kind_of_count)
{
	struct overview overview = new_overview();

	add_thread(&overview, 1, exact);
	add_thread(&overview, 1, exact);
	add_thread(&overview, 2, half);
	add_thread(&overview, 3, never);
	add_thread(&overview, 4, exact);
	add_thread(&overview, 4, never);
	add_thread(&overview, 99, exact);
	overview_compute_rates(&overview);
	EXPECT_WITHIN(misses_of(&overview, 1), 100, 100);
	EXPECT_FALSE(overview_find(&overview, 1)->rates.is_estimate);
	EXPECT_TRUE(isnan(overview_find(&overview, 1)->rates.of[EVENT_ITLB]));
	EXPECT_WITHIN(misses_of(&overview, 2), 100, 100);
	EXPECT_TRUE(overview_find(&overview, 2)->rates.is_estimate);
	EXPECT_TRUE(isnan(misses_of(&overview, 3)));
	EXPECT_TRUE(overview_find(&overview, 4)->rates.is_estimate);
	/* It did not run. */
	EXPECT_WITHIN(misses_of(&overview, 5), 0, 0);
}

TEST(with_too_many_threads_absence_proves_nothing)
{
	struct overview overview = new_overview();

	add_thread(&overview, 1, exact);
	overview.lacks_threads = true;
	overview_compute_rates(&overview);
	EXPECT_TRUE(overview_find(&overview, 1)->rates.is_estimate);
	EXPECT_TRUE(isnan(misses_of(&overview, 5)));
}

TEST(a_cgroup_with_an_uncounted_process_is_an_estimate)
{
	static const char *const cgroups[] = { "/a", "/b", "/a", "/b", "/c" };
	struct overview overview = new_overview();
	struct process_sums sums;

	for (int i = 0; i < 5; i++) {
		overview.processes.at[i].cgroup = cgroups[i];
		add_thread(&overview, i + 1, i < 3 ? exact : never);
	}
	overview_compute_rates(&overview);
	sums = overview_sum_cgroups(&overview);
	ASSERT_EQ(3, sums.count);
	EXPECT_WITHIN(overview_misses(&overview, &sums.at[0].rates), 100, 100);
	EXPECT_FALSE(sums.at[0].rates.is_estimate);
	EXPECT_WITHIN(overview_misses(&overview, &sums.at[1].rates), 50, 50);
	EXPECT_TRUE(sums.at[1].rates.is_estimate);
	EXPECT_TRUE(isnan(overview_misses(&overview, &sums.at[2].rates)));
}

TEST_HARNESS_MAIN
