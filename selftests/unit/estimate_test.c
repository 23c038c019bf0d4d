// SPDX-License-Identifier: GPL-2.0-only
/* Intervals on simulated samples, how shares are printed, and sampling periods. */
#include "lib/testing.h"
#include "measure/pmu/period.h"
#include "profile/regions.h"
#include "views/tlb/tlb.h"

#define RUNS 400
#define SLOTS 120

struct estimates {
	struct profile profile;
	struct estimate part;
	struct estimate whole;
};

/* Two PMD ranges. In each slot, a sample is in the first with the chance that share() gives. */
static struct estimates simulate(int samples, double (*share)(void))
{
	struct estimates result = { .profile = { .method = METHOD_PEBS, .seconds = 1 } };
	struct vma_profile mapped = { .vma = { .end = 2 * HUGE_BYTES } };
	double chance = 0;

	result.profile.events[EVENT_DTLB_LOAD].count.status = COUNT_EXACT;
	for (int i = 0, slot = -1; i < samples; i++) {
		struct pmd_range_samples *range;

		if (slot != i * SLOTS / samples)
			chance = share();
		slot = i * SLOTS / samples;
		range = vma_profile_range(&mapped, drand48() < chance ? 0 : HUGE_BYTES, HUGE_BYTES);
		range->samples[EVENT_DTLB_LOAD]++;
		profile_add_misses(&result.profile, range, EVENT_DTLB_LOAD, slot % BATCHES, 1000);
	}
	result.part = vma_profile_estimate(&result.profile, RANK_MISSES, &mapped,
					   (struct span){ .end = HUGE_BYTES });
	result.whole = vma_profile_estimate(&result.profile, RANK_MISSES, &mapped,
					    (struct span){ .end = 2 * HUGE_BYTES });
	return result;
}

/* A VMA with two samples in each PMD range. Its last range has this many misses more. */
static size_t regions_with_last(u64 samples, double misses)
{
	struct profile profile = { .method = METHOD_IBS, .seconds = 1 };
	struct vma_profile *mapped = vector_add(&profile.vmas);
	struct pmd_range_samples *range = NULL;

	mapped->vma = (struct vma){ .end = 64 * HUGE_BYTES, .name = "[anon]" };
	for (u64 at = 0; at < mapped->vma.end; at += HUGE_BYTES) {
		range = vma_profile_range(mapped, at, HUGE_BYTES);
		range->samples[EVENT_DTLB_LOAD] = 2;
		profile_add_misses(&profile, range, EVENT_DTLB_LOAD, 0, 2000);
	}
	range->samples[EVENT_DTLB_LOAD] += samples;
	profile_add_misses(&profile, range, EVENT_DTLB_LOAD, 0, misses);
	return regions_rank(&profile, RANK_MISSES).count;
}

TEST(one_sample_of_a_long_period_does_not_make_a_hot_region)
{
	EXPECT_EQ(2, regions_with_last(60, 60000));
	EXPECT_EQ(1, regions_with_last(1, 60000));
}

static double steady(void)
{
	return 0.3;
}

/* A program that spends whole slots in one range or in the other. */
static double in_phases(void)
{
	return drand48() < 0.3;
}

static void expect_coverage(struct __test_metadata *_metadata, int samples, double (*share)(void),
			    double widest)
{
	double shares_held = 0, rates_held = 0, width = 0;

	for (int i = 0; i < RUNS; i++) {
		struct estimates result = simulate(samples, share);
		struct interval shares = estimate_share_interval(&result.part, &result.whole);
		struct interval events = estimate_interval(&result.part);

		shares_held += shares.low <= 0.3 && 0.3 <= shares.high;
		rates_held += events.low <= 300.0 * samples && 300.0 * samples <= events.high;
		width += shares.high - shares.low;
	}
	EXPECT_WITHIN(shares_held / RUNS, 0.92, 1);
	EXPECT_WITHIN(rates_held / RUNS, 0.92, 1);
	EXPECT_WITHIN(width / RUNS, 0, widest);
}

TEST(intervals_hold_the_truth_with_many_samples_and_with_few)
{
	srand48(1);
	expect_coverage(_metadata, 3000, steady, 0.05);
	expect_coverage(_metadata, 20, steady, 0.5);
}

/* Poisson errors alone would be five times too narrow here. */
TEST(intervals_hold_the_truth_for_a_program_with_phases)
{
	srand48(2);
	expect_coverage(_metadata, 3000, in_phases, 0.25);
}

static char *share_text(u64 samples, u64 all)
{
	struct estimate part = { .events = samples, .samples = samples, .variance = samples };
	struct estimate whole = { .events = all, .samples = all, .variance = all };
	json_object *row = json_new_object();

	tlb_put_share(row, &part, &whole);
	return column_text(column_find(tlb_region_columns, "SHARE"), row);
}

/* Wilson's interval for 1 of 2 ends at 0.9055. Poisson's for 1 and 2 start at 0.0253 and 0.242. */
TEST(a_share_of_few_samples_is_a_range)
{
	EXPECT_STREQ("1-91%", share_text(1, 2));
	EXPECT_STREQ("12-100%", share_text(2, 2));
	EXPECT_STREQ("<0.2%", share_text(2, 5000));
	EXPECT_STREQ("50.0%", share_text(500, 1000));
}

static double interrupts_at(enum method method, double rate, int cpus, u32 limit)
{
	struct period period = period_first(method);

	period_observe(&period, rate, 1);
	return rate / period_next(&period, period_budget(method, cpus, 1, limit)).length;
}

TEST(periods_follow_the_rate_within_the_budget)
{
	EXPECT_WITHIN(interrupts_at(METHOD_PEBS, 1e5, 1, 100000), 1300, 2000);
	EXPECT_WITHIN(interrupts_at(METHOD_PEBS, 1e9, 1, 100000), 1300, 2000);
	EXPECT_WITHIN(interrupts_at(METHOD_IBS, 1e10, 1, 100000), 5000, 8000);
	EXPECT_WITHIN(384 * interrupts_at(METHOD_IBS, 1e10, 384, 100000), 40000, 64000);
	EXPECT_WITHIN(interrupts_at(METHOD_IBS, 1e10, 1, 750), 250, 375);
}

TEST(a_pause_does_not_shorten_the_period_at_once)
{
	struct period period = period_first(METHOD_PEBS);

	period_observe(&period, 1e8, 1);
	period = period_next(&period, 2000);
	period_observe(&period, 0, 1);
	EXPECT_LE(50000, period_next(&period, 2000).length);
}

TEST_HARNESS_MAIN
