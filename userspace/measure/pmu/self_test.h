/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Tests each event on each core type, by causing a known number of misses. The results go into the
 * PMU's checks, and pmu_open() then refuses an event that has failed.
 */
#ifndef MEASURE_PMU_SELF_TEST_H
#define MEASURE_PMU_SELF_TEST_H

#include "measure/pmu/bpf_programs.h"

enum self_test_length {
	SELF_TEST_TOTALS, /* short, and without the walks by size and the walk cycles */
	SELF_TEST_SHORT,
	SELF_TEST_LONG,
};

/* Tests the counting events. On an unknown CPU it also picks a predecessor's encodings. */
void self_test_counters(struct pmu *pmu, enum self_test_length length);
/*
 * Tests a method's samplers, through BPF or, if programs is NULL, a ring buffer. Call it after
 * self_test_counters(), and before counting starts.
 */
void self_test_samplers(struct pmu *pmu, struct programs *programs, enum method method,
			enum self_test_length length);

/* Whether the counter has passed on some core type. */
bool self_test_counter_passed(const struct pmu *pmu, enum event event);
/* These return 0 if some core type has passed, and otherwise fail with the reason. */
int self_test_require_counter(const struct pmu *pmu, enum event event);
int self_test_require_method(const struct pmu *pmu, enum method method);
/* Returns why a method failed the test although its event opened, or NULL. */
const char *self_test_refusal(const struct pmu *pmu, enum method method);

#endif
