// SPDX-License-Identifier: GPL-2.0-only
/* The verdict in time rests on counted cycles where the CPU has them. */
#include "lib/emulator.h"
#include "lib/testing.h"

TEST(its_share_of_walks_is_that_of_the_counters)
{
	json_object *verdict, *counted;
	char *file = scratch("misser.pw");
	double share;

	NEEDS_EMULATOR();
	output_of("pagewalk record %d -d 2 -o %s", misser_start(TRUTH_LOADS, 1).pid, file);
	verdict = value_at(pagewalk("advise %s", file), "verdict");
	EXPECT_NE(NULL, value_at(verdict, "calibration"));
	if (emulates("zen")) {
		/* It counts no walk cycles, and an emulator may be too slow to time a walk. */
		EXPECT_STREQ(value_at(verdict, "calibration.hot_walk_ns") ? "miss-rate" : "faults",
			     text_at(verdict, "basis"));
		return;
	}
	counted = value_at(pagewalk("tlb %s", file), "walk_cycle_share");
	share = json_object_get_double(value_at(counted, "load")) +
		json_object_get_double(value_at(counted, "store")) +
		json_object_get_double(value_at(counted, "instruction"));
	EXPECT_STREQ("cycles", text_at(verdict, "basis"));
	EXPECT_TRUE(share > 0);
	EXPECT_WITHIN(real_at(verdict, "walk_share") / fmin(share, 1), 0.999, 1.001);
}

/* An emulated instruction is 8 cycles, each a nanosecond. THP is set to always here. */
TEST(try_takes_instructions_for_its_unit)
{
	json_object *json;
	pid_t pid;

	NEEDS_EMULATOR();
	pid = child_start_program("sh -c 'echo; exec workload 8 1000000000000'");
	json = pagewalk("try %d -d 1 --split", pid);
	EXPECT_STREQ("instructions", text_at(json, "progress.kind"));
	EXPECT_WITHIN(real_at(json, "baseline.seconds"), 7e-9, 80e-9);
}

TEST_HARNESS_MAIN
