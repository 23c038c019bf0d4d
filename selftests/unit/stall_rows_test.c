// SPDX-License-Identifier: GPL-2.0-only
#include "lib/stalls.h"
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

/* An hour in which one fault spent 40 of its 50 ms in compaction. */
static char *answer_for_compaction(enum thp_mode defrag)
{
	struct profile profile = { .stalls = { .seconds = 3660, .defrag = defrag } };
	char *text = NULL;
	struct answer answer;

	profile.stalls.sums.of[STALL_COMPACTION].counts = (struct stall_counts){ 40e6, 0, { 1 } };
	profile.stalls.sums.of[STALL_HUGE_FAULT].counts = (struct stall_counts){ 10e6, 0, { 1 } };
	vector_add(&profile.stalls.worst)->event = (struct stall_event){
		.ns = 50e6,
		.kind = STALL_HUGE_FAULT,
		.cause = STALL_COMPACTION,
		.culprit = { .thread.context = FLUSH_IN_FAULT, .relation = RELATION_OWN },
	};
	answer = stalls_answer(&profile, NULL);
	vector_for_each(line, &answer.lines)
		string_append(&text, "%s\n", line->text);
	return text;
}

TEST(faults_that_compact_are_told_to_defer_unless_they_do)
{
	EXPECT_HAS(answer_for_compaction(THP_MADVISE), "\n" FIX_FOR_COMPACTION "\n");
	EXPECT_HAS(answer_for_compaction(THP_DEFER), "\nsysctl vm.compaction_proactiveness=");
}

TEST(a_long_measurement_has_no_exponent)
{
	EXPECT_HAS(answer_for_compaction(THP_MADVISE), "50 ms of 3,660 s");
}

TEST_HARNESS_MAIN
