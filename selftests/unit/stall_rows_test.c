// SPDX-License-Identifier: GPL-2.0-only
#include "lib/testing.h"
#include "views/stalls/stalls.h"

TEST(faults_that_were_only_counted_have_no_longest)
{
	struct stalls stalls = { .sums.of[STALL_COPY].counts = { .ns = 3000, .skipped = 3 } };
	json_object *summary = json_new_object();

	stalls_put_summary(summary, &stalls);
	EXPECT_EQ(3, count_at(summary, "count"));
	EXPECT_EQ(NULL, value_at(summary, "longest_seconds"));
	EXPECT_EQ(NULL, value_at(stalls_kind_row(&stalls.sums, STALL_COPY), "longest_seconds"));
	EXPECT_NE(NULL, value_at(stalls_kind_row(&stalls.sums, STALL_FORK), "longest_seconds"));
}

TEST_HARNESS_MAIN
