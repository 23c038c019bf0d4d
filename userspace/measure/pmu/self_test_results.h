/* SPDX-License-Identifier: GPL-2.0-only */
/* The self-test's results: whether each event saw a known number of misses. */
#ifndef MEASURE_PMU_SELF_TEST_RESULTS_H
#define MEASURE_PMU_SELF_TEST_RESULTS_H

#include "profile/profile.h"

enum check_result {
	CHECK_UNTRIED,
	CHECK_ABSENT, /* the event cannot be opened */
	CHECK_REFUSED, /* the event opens, but failed the test */
	CHECK_PASSED,
};

struct check {
	enum check_result result;
	char *reason; /* for absent and refused */
	u64 config; /* of its perf_event_attr */
	u64 misses; /* how many the test caused; 0 if it did not run */
	u64 seen; /* the event's count, or its number of samples */
	u64 inside; /* samples within the range where the test caused misses */
};

/* The results for one core type. */
struct core_checks {
	const char *pmu; /* its name in sysfs; NULL if the machine has no such cores */
	char driver[32]; /* the model that the kernel's driver detected: caps/pmu_name */
	const char *events; /* the core whose encodings are used */
	bool is_guess; /* our table does not know this CPU */
	int cpu; /* the CPU that the test runs on */
	u32 tlb_entries[PW_PUD + 1];
	struct check counters[EVENTS];
	struct check samplers[PMU_METHODS][MISS_EVENTS];
};

void core_checks_free(struct core_checks *checks);

static inline bool check_has_failed(const struct check *check)
{
	return check->result == CHECK_ABSENT || check->result == CHECK_REFUSED;
}

#endif
