// SPDX-License-Identifier: GPL-2.0-only
/* A range with no sample is cold only where the samples can show that. */
#include "advice/miss_map.h"
#include "lib/testing.h"

static const struct vma unsampled = { 2 * GIB, 3 * GIB, .access = VMA_READ, .name = "[anon]" };

/* All the samples are of loads, in one other range. */
static bool is_cold(enum method method, u64 samples, u64 loads, u64 stores)
{
	struct profile profile = { .method = method, .seconds = 3, .probes = 1000 };
	struct vma_profile *hot = vector_add(&profile.vmas);
	struct pmd_range_samples *range;
	struct miss_map miss_map;

	hot->vma = (struct vma){ GIB, GIB + HUGE_BYTES, .access = VMA_READ, .name = "[anon]" };
	range = vma_profile_range(hot, GIB, HUGE_BYTES);
	range->samples[EVENT_DTLB_LOAD] = range->returns = samples;
	range->walks = loads / profile.seconds;
	profile_add_misses(&profile, range, EVENT_DTLB_LOAD, 0, samples ? loads : 0);
	profile.events[EVENT_DTLB_LOAD].samples.seen = samples;
	if (method != METHOD_ACCESSED) {
		profile.events[EVENT_DTLB_LOAD].count = (struct count){ COUNT_EXACT, loads, 1 };
		profile.events[EVENT_DTLB_STORE].count = (struct count){ COUNT_EXACT, stores, 1 };
	}
	miss_map = miss_map_of(&profile);
	miss_map_select(&miss_map, &(struct source){}, false);
	return miss_map_is_cold(&miss_map, &unsampled, vma_span(&unsampled));
}

TEST(few_samples_of_many_misses_show_nothing)
{
	static const enum method methods[] = { METHOD_PEBS, METHOD_IBS, METHOD_ACCESSED };

	for (size_t i = 0; i < ARRAY_SIZE(methods); i++) {
		EXPECT_FALSE(is_cold(methods[i], 10, 10000000, 0));
		EXPECT_TRUE(is_cold(methods[i], 1000, 10000000, 0));
		/* It is idle. */
		EXPECT_TRUE(is_cold(methods[i], 2, 100, 0));
	}
	EXPECT_FALSE(is_cold(METHOD_IBS, 0, 10000000, 0));
}

TEST(misses_of_a_kind_that_was_not_sampled_could_be_anywhere)
{
	EXPECT_FALSE(is_cold(METHOD_PEBS, 1000, 10000000, 5000000));
}

TEST_HARNESS_MAIN
