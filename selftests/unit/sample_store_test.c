// SPDX-License-Identifier: GPL-2.0-only
/* The store of samples keeps to its size, and loses none of them without counting it. */
#include "lib/testing.h"
#include "measure/follow/sample_store.h"

#define CPUS 512
#define HEAP (1ULL << 40)

static struct stored_site sample_in(u64 start, u64 bytes)
{
	u64 range = start + lrand48() % (bytes / HUGE_BYTES) * HUGE_BYTES;

	return (struct stored_site){
		.key = { range, range + HUGE_BYTES, .ip = 0x400000 + lrand48() % 5000, .pid = 1,
			 .tid = lrand48() % CPUS, .cpu = lrand48() % CPUS,
			 .batch = lrand48() % BATCHES },
		.counts = { .vma = { start, start + bytes }, .count = 1, .periods = 100 },
	};
}

static u64 samples_without(const struct sample_store *store, enum site_part part)
{
	u64 sum = 0;

	vector_for_each(site, &store->sites)
		sum += site->part == part ? 0 : site->counts.count;
	return sum;
}

TEST(many_cpus_on_a_large_heap_lose_no_region_and_no_function)
{
	struct pmu pmu = { .cpus = zalloc(CPUS, sizeof(*pmu.cpus)), .count = CPUS };
	struct sample_store store = { .pmu = &pmu };
	const u64 fed = 3000000;

	for (u64 i = 0; i < fed; i++)
		sample_store_add(&store, sample_in(HEAP, 1024 * GIB));
	EXPECT_GE(SITE_PARTS * SITES_OF_A_PART, store.sites.count);
	EXPECT_EQ(fed, samples_without(&store, SITE_CODE));
	EXPECT_EQ(fed, samples_without(&store, SITE_PLACE));
	vector_for_each(site, &store.sites)
		REQUIRE(site->key.end - site->key.start <= 16 * MIB);
}

TEST(what_does_not_fit_is_counted)
{
	struct pmu pmu = { .cpus = zalloc(CPUS, sizeof(*pmu.cpus)), .count = CPUS };
	struct sample_store store = { .pmu = &pmu };
	const u64 fed = 500000;

	for (u64 i = 0; i < fed; i++)
		sample_store_add(&store, sample_in(HEAP + 2 * i * HUGE_BYTES, HUGE_BYTES));
	EXPECT_EQ(fed - 2 * SITES_OF_A_PART, store.refused[SITE_PLACE][EVENT_DTLB_LOAD]);
	EXPECT_EQ(2 * SITES_OF_A_PART, samples_without(&store, SITE_CODE));
}

TEST_HARNESS_MAIN
