/* SPDX-License-Identifier: GPL-2.0-only */
/* What a test writes to the test PMU, to have misses happen in its own context. */
#ifndef PMU_INJECT_H
#define PMU_INJECT_H

#include <linux/types.h>

#define TEST_PMU_INJECT "/sys/kernel/debug/test_pmu/inject"

enum miss_kind {
	MISS_LOAD,
	MISS_STORE,
	MISS_FETCH
};

/* Each miss brings these with it. */
#define INSTRUCTIONS_PER_MISS 50
#define CYCLES_PER_MISS 200
#define WALK_CYCLES_PER_MISS 30

struct injection {
	__u64 count;
	__u64 address; /* 0 for a sample that carries none */
	__u64 ip;
	__u32 kind;
	__u32 size; /* where the walk ends: 0 for 4K, 1 for 2M, 2 for 1G */
	__u64 in_a_burst; /* with no pause between samples, so that they are throttled */
};

#endif
