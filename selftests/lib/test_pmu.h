/* SPDX-License-Identifier: GPL-2.0-only */
/* The test PMU, which plays the CPU that PAGEWALK_TEST_PMU names. For guests only. */
#ifndef LIB_TEST_PMU_H
#define LIB_TEST_PMU_H

#include <stdlib.h>
#include <string.h>

#include "lib/require.h"
#include "pmu/inject.h"

#define NEEDS_TEST_PMU() NEEDS(getenv("PAGEWALK_TEST_PMU"), "the test PMU, in a guest")
#define PARAMETERS "/sys/module/test_pmu/parameters"

/* Each does nothing if it is so already. It is unloaded when the test program ends. */
void test_pmu_load(void);
void test_pmu_unload(void);

/* Has that many misses happen in the caller. */
void inject(enum miss_kind kind, u64 count, const void *address, const void *ip);
void inject_as(struct injection miss);

static inline bool plays(const char *model)
{
	return !strcmp(getenv("PAGEWALK_TEST_PMU") ?: "", model);
}

static inline const char *expected_method(void)
{
	return plays("zen") ? "ibs" : "pebs";
}

#endif
