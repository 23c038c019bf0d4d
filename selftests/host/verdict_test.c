// SPDX-License-Identifier: GPL-2.0-only
/* The calibration and the verdict, through doctor, advise and recordings. */
#include <sys/prctl.h>

#include "lib/testing.h"

static void expect_figure_or_reason(struct __test_metadata *_metadata, json_object *costs)
{
	EXPECT_NE(!value_at(costs, "walk_ns"), !value_at(costs, "reason"));
	EXPECT_EQ(!value_at(costs, "walk_ns"), !value_at(costs, "tlb_reach_bytes"));
}

TEST(doctor_gives_each_figure_or_the_reason)
{
	json_object *json = pagewalk("doctor");
	char *text = output_of("pagewalk doctor -v");

	expect_figure_or_reason(_metadata, value_at(json, "calibration.4K"));
	expect_figure_or_reason(_metadata, value_at(json, "calibration.2M"));
	EXPECT_TRUE(real_at(json, "calibration.4K.fault_ns_per_byte") > 0);
	EXPECT_HAS(text, "\nPage walk ");
	EXPECT_HAS(text, "ms a GiB in 4K pages");
}

TEST(small_pages_are_never_timed_as_huge_ones)
{
	json_object *json;

	ASSERT_EQ(0, prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0));
	json = pagewalk("doctor");
	EXPECT_EQ(NULL, value_at(json, "calibration.2M.fault_ns_per_byte"));
	EXPECT_EQ(NULL, value_at(json, "calibration.2M.walk_ns"));
	EXPECT_STRNE("", text_at(json, "calibration.2M.reason"));
}

TEST(a_recording_keeps_the_costs_of_its_machine)
{
	char *file = scratch("faults.pw");
	json_object *verdict;

	NEEDS_ROOT();
	output_of("pagewalk record --method none -o %s -- toucher 20000 0", file);
	verdict = value_at(pagewalk("advise %s", file), "verdict");
	EXPECT_TRUE(real_at(verdict, "fault_share") > 0);
	EXPECT_TRUE(real_at(verdict, "cpu_seconds") > 0);
	EXPECT_TRUE(json_object_equal(verdict, value_at(pagewalk("advise %s", file), "verdict")));
	EXPECT_HAS(output_of("pagewalk advise -v %s", file), text_at(verdict, "text"));
	EXPECT_HAS(text_at(pagewalk("advise -d 0 %s", file), "verdict.text"), "--duration is 0");
}

/* Each child writes to all of its parent's memory, and huge pages would save none of those faults. */
TEST(copies_after_a_fork_are_not_counted)
{
	json_object *json;
	pid_t pid;

	NEEDS_ROOT();
	pid = child_start();
	if (!pid) {
		char *start = map_small(16 * MIB);

		for (child_ready();; wait(NULL)) {
			if (fork())
				continue;
			write_pages(start, 16 * MIB);
			_exit(0);
		}
	}
	json = pagewalk("advise --tree %d -d 1 --method none", pid);
	EXPECT_LT(real_at(json, "verdict.fault_share"), 0.05);
}

TEST(an_old_recording_has_no_verdict)
{
	json_object *verdict = value_at(pagewalk("advise $DATA/version-1-pebs.pw"), "verdict");

	EXPECT_STREQ("unknown", text_at(verdict, "action"));
	EXPECT_EQ(NULL, value_at(verdict, "ceiling"));
	EXPECT_HAS(text_at(verdict, "text"), "unavailable");
}

TEST(nothing_is_timed_without_a_measurement)
{
	NEEDS_ROOT();
	EXPECT_EQ(NULL, value_at(pagewalk("advise -d 0 %d", getpid()), "verdict.calibration"));
}

TEST_HARNESS_MAIN
