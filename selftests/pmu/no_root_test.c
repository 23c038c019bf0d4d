// SPDX-License-Identifier: GPL-2.0-only
/* With CAP_SYS_PTRACE alone, perf events on the process count and place its misses. */
#include <linux/capability.h>
#include <sys/prctl.h>

#include "lib/emulator.h"
#include "lib/testing.h"

#define PARANOID "/proc/sys/kernel/perf_event_paranoid"

/* The test keeps its capabilities, and the programs that it runs lose them. */
static void drop_for_children(void)
{
	for (int capability = 0; capability <= CAP_CHECKPOINT_RESTORE; capability++)
		REQUIRE(capability == CAP_SYS_PTRACE || !prctl(PR_CAPBSET_DROP, capability));
}

TEST(totals_equal_the_truth_and_ninety_ten_is_found)
{
	struct misser misser;
	json_object *json;

	NEEDS_EMULATOR();
	change_setting(PARANOID, "2");
	misser = misser_start(TRUTH_LOADS, 0);
	/* The first call needs root, to find the top table. */
	truth_start(misser.pid);
	truth_stop();
	drop_for_children();
	json = measure_for(misser.pid, 4, "");
	EXPECT_STREQ("pagemap", text_at(json, "source"));
	EXPECT_STREQ("counted", text_at(event_of(json, "dtlb-load-misses"), "status"));
	EXPECT_EQ(truth_total(emulates("zen") ? TRUTH_LOADS | TRUTH_STORES : TRUTH_LOADS),
		  count_at(event_of(json, "dtlb-load-misses"), "count"));
	EXPECT_EQ(truth_total(TRUTH_FETCHES), count_at(event_of(json, "itlb-misses"), "count"));
	EXPECT_STREQ("miss_in", text_at(json, "functions.0.name"));
	/* IBS cannot leave the kernel out, and so needs root. */
	EXPECT_STREQ(emulates("zen") ? "ip" : "pebs", text_at(json, "method"));
	if (emulates("zen"))
		return;
	EXPECT_WITHIN(sum_over_regions(json, misser.hot, MISSER_BYTES, "share"), 0.85, 0.95);
	EXPECT_WITHIN(sum_over_regions(json, misser.warm, MISSER_BYTES, "share"), 0.05, 0.15);
}

/* Debian's kernels have this level, and it is their default. */
TEST(a_kernel_that_forbids_the_events_is_named)
{
	json_object *loads;

	NEEDS_EMULATOR();
	change_setting(PARANOID, "3");
	drop_for_children();
	loads = event_of(pagewalk("tlb -d 0.1 %d", child_start_idle()), "dtlb-load-misses");
	EXPECT_EQ(NULL, value_at(loads, "count"));
	EXPECT_HAS(text_at(loads, "reason"), "perf_event_paranoid");
}

TEST_HARNESS_MAIN
