// SPDX-License-Identifier: GPL-2.0-only
/* TLB flushes by system call and thread, against the calls that a program makes. */
#include <sys/syscall.h>

#include "lib/testing.h"

#define CALLS 2000
#define FLUSHER "flusher 2000"

static json_object *thread_row(json_object *json, const char *name, const char *cause)
{
	for_each_row(row, json, "flushes_by_thread") {
		if (!strcmp(text_at(row, "name"), name) && !strcmp(text_at(row, "cause"), cause))
			return row;
	}
	return NULL;
}

/*
 * Each call flushes once. The kernel traces no local flush if another thread's shootdown has just
 * done the work, so the threads of flusher take turns.
 */
static void expect_calls(struct __test_metadata *_metadata, json_object *json)
{
	static const struct {
		const char *thread;
		const char *cause;
		u64 flushes;
	} expected[] = {
		{ "dontneed-1", "madvise", CALLS },
		{ "dontneed-2", "madvise", 2 * CALLS },
		{ "unmapper", "munmap", CALLS },
		{ "copier", "page fault", CALLS },
	};
	json_object *first = value_at(json, "flushes_by_cause.0");
	u64 local = 0, sent = 0;

	for (size_t i = 0; i < ARRAY_SIZE(expected); i++) {
		json_object *row = thread_row(json, expected[i].thread, expected[i].cause);

		ASSERT_NE(NULL, row)
		TH_LOG("%s has no %s", expected[i].thread, expected[i].cause);
		/* glibc gives back a thread's stack with madvise() too. */
		EXPECT_LE(expected[i].flushes, count_at(row, "local"));
		EXPECT_GE(expected[i].flushes + 2, count_at(row, "local"));
	}
	EXPECT_STREQ("madvise", text_at(first, "cause"));
	EXPECT_EQ(SYS_madvise, count_at(first, "system_call"));
	for_each_row(row, json, "flushes_by_cause") {
		local += count_at(row, "local");
		sent += count_at(row, "shootdowns_sent");
	}
	EXPECT_EQ(count_at(json, "flushes.local") + count_at(json, "flushes.local_mm"), local);
	EXPECT_EQ(count_at(json, "flushes.shootdowns_sent"), sent);
	EXPECT_EQ(0, count_at(json, "flushes.unattributed"));
}

TEST(flushes_match_the_calls_made)
{
	NEEDS_ROOT();
	expect_calls(_metadata, pagewalk("tlb --event page-faults -- " FLUSHER));
}

TEST(a_recording_keeps_them)
{
	char *path = scratch("flushes.pw"), *text;

	NEEDS_ROOT();
	output_of("pagewalk record -o %s -- " FLUSHER, path);
	expect_calls(_metadata, pagewalk("tlb %s", path));
	EXPECT_HAS(output_of("pagewalk tlb %s", path), "the main cause is madvise");
	text = output_of("pagewalk tlb -v %s", path);
	EXPECT_HAS(text, "requested,");
	EXPECT_HAS(text, "madvise");
	EXPECT_HAS(text, "dontneed-2");
}

TEST(a_quiet_program_has_no_table)
{
	NEEDS_ROOT();
	EXPECT_FALSE(text_has(output_of("pagewalk tlb -v --event page-faults -- true"), "CAUSE"));
}

TEST_HARNESS_MAIN
