// SPDX-License-Identifier: GPL-2.0-only
/* The verdict in time, from made-up rates and costs. */
#include "profile/worth.h"
#include "views/advice/worth.h"
#include "lib/testing.h"

#define EXPECT_NEAR(value, expected) EXPECT_WITHIN(value, (expected)-1e-9, (expected) + 1e-9)

static void set_count(struct profile *profile, enum event event, u64 value)
{
	profile->events[event].count =
		(struct count){ .status = COUNT_EXACT, .value = value, .running = 1 };
}

/* Two seconds of CPU time. A walk costs 20 ns, and a huge page saves up to 1,000 ns of a fault. */
static struct profile with_faults(u64 faults)
{
	struct profile profile = {
		.seconds = 4,
		.has_cpu_time = true,
		.cpu_seconds = 2,
		.calibration = {
			.small = { .has_faults = true, .has_walks = true, .fault_ns = 550, .walk_ns = 5 },
			.huge = { .has_faults = true, .has_walks = true, .fault_ns = 100, .walk_ns = 1 },
			.hot.ns = 20,
			.seconds = 0.1,
		},
	};

	set_count(&profile, EVENT_FAULTS, faults);
	return profile;
}

static struct profile with_misses(u64 misses, u64 faults)
{
	struct profile profile = with_faults(faults);

	set_count(&profile, EVENT_DTLB_LOAD, misses);
	return profile;
}

TEST(walks_and_faults_add_up_to_a_share_of_cpu_time)
{
	struct profile profile = with_misses(10000000, 100000);
	struct worth worth = worth_of(&profile);

	EXPECT_EQ(WORTH_TRY, worth.action);
	EXPECT_EQ(BASIS_MISS_RATE, worth.basis);
	EXPECT_NEAR(worth.walk_share, 0.1);
	EXPECT_NEAR(worth.fault_share, 0.05);
	EXPECT_NEAR(worth.ceiling, 0.15);
	EXPECT_HAS(worth_sentence(&profile), "Page walks take 10.0% of its CPU time");
	profile = with_misses(10000000, 90000);
	EXPECT_STREQ("at most 15% of its CPU time, by estimate", worth_gain_text(&profile));
	profile = with_misses(1000000000, 100000);
	EXPECT_TRUE(isnan(worth_of(&profile).ceiling));
	EXPECT_STREQ("may be large", worth_gain_text(&profile));
}

TEST(under_one_percent_it_is_left_with_the_figure)
{
	struct profile profile = with_misses(440000, 8000);

	EXPECT_EQ(WORTH_LEAVE, worth_of(&profile).action);
	EXPECT_HAS(worth_gain_text(&profile), "at most 1% of its CPU time");
	profile = with_misses(440000, 12000);
	EXPECT_EQ(WORTH_TRY, worth_of(&profile).action);
}

TEST(counted_cycles_come_before_the_miss_rate)
{
	struct profile profile = with_misses(10000000, 0);

	profile.events[EVENT_LOAD_WALK_CYCLES].ratio = (struct ratio){ .part = 2, .whole = 1000 };
	profile.events[EVENT_ITLB_WALK_CYCLES].ratio = (struct ratio){ .part = 2, .whole = 500 };
	EXPECT_EQ(BASIS_CYCLES, worth_of(&profile).basis);
	EXPECT_NEAR(worth_of(&profile).ceiling, 0.006);
	EXPECT_EQ(WORTH_LEAVE, worth_of(&profile).action);
}

/* As under a hypervisor that uses 4K pages, where huge pages still save a quarter at 1 GiB. */
TEST(no_gain_in_a_few_mib_is_no_reason_to_leave)
{
	struct profile profile = with_misses(50000000, 0);

	profile.calibration.huge.walk_ns = 5;
	EXPECT_EQ(WORTH_TRY, worth_of(&profile).action);
	EXPECT_NEAR(worth_of(&profile).ceiling, 0.5);
}

TEST(only_first_touches_are_saved)
{
	struct profile profile = with_misses(0, 100000);

	profile.has_first_touches = true;
	profile.first_touches = 1000;
	EXPECT_NEAR(worth_of(&profile).fault_share, 0.0005);
	profile.first_touches = 200000;
	EXPECT_NEAR(worth_of(&profile).fault_share, 0.05);
}

/* Accessed bits came back from so many 2M ranges. */
static void add_walks(struct profile *profile, u64 ranges, double walks, bool is_lower_bound)
{
	struct vma_profile *vma = vector_add(&profile->vmas);
	u64 start = profile->vmas.count * GIB;

	profile->method = METHOD_ACCESSED;
	vma->vma = (struct vma){ start, start + GIB, .name = "" };
	for (u64 at = start; at < start + GIB; at += HUGE_BYTES)
		*vector_add(&vma->pmd_ranges) = (struct pmd_range){ at, at + HUGE_BYTES, PW_PTE,
								    PW_ENTRIES };
	for (u64 at = start; at < start + ranges * HUGE_BYTES; at += HUGE_BYTES)
		*vector_add(&vma->sampled_ranges) =
			(struct pmd_range_samples){ at, at + HUGE_BYTES, .returns = 10000,
						    .walks = walks / ranges,
						    .lower_bound = is_lower_bound };
}

TEST(a_rate_that_is_mostly_a_lower_bound_gives_no_ceiling)
{
	struct profile profile = with_faults(0);

	add_walks(&profile, 100, 1000000, false);
	add_walks(&profile, 1, 1000, true);
	EXPECT_EQ(202 * MIB, worth_hot_bytes(&profile));
	EXPECT_FALSE(miss_rate_of(&profile).lower_bound);
	EXPECT_WITHIN(worth_of(&profile).ceiling, 0.04, 0.041);
	add_walks(&profile, 1, 2000000, true);
	EXPECT_TRUE(miss_rate_of(&profile).lower_bound);
	EXPECT_TRUE(isnan(worth_of(&profile).ceiling));
	EXPECT_EQ(WORTH_TRY, worth_of(&profile).action);
}

TEST(unmeasured_walks_are_neither_zero_nor_a_reason_to_leave)
{
	struct profile profile = with_faults(10);

	EXPECT_EQ(WORTH_UNKNOWN, worth_of(&profile).action);
	EXPECT_EQ(BASIS_FAULTS, worth_of(&profile).basis);
	EXPECT_EQ(NULL, value_at(worth_json(&profile), "walk_share"));
	EXPECT_HAS(worth_sentence(&profile), "Page walks were not measured");
	profile = with_faults(100000);
	EXPECT_EQ(WORTH_TRY, worth_of(&profile).action);
	EXPECT_EQ(NULL, value_at(worth_json(&profile), "ceiling"));
}

TEST(a_missing_cost_is_not_zero)
{
	struct profile profile = with_misses(1000, 10);

	profile.calibration.hot = (struct hot_walk){};
	EXPECT_HAS(worth_sentence(&profile), "page walk is unavailable: it was not timed.");
	profile.calibration.small = (struct page_costs){ .has_faults = true, .reason = "noisy" };
	profile.calibration.hot = (struct hot_walk){ .reason = "noisy" };
	EXPECT_EQ(WORTH_UNKNOWN, worth_of(&profile).action);
	EXPECT_STREQ("noisy", text_at(worth_json(&profile), "walk_reason"));
	profile.calibration.small.has_faults = false;
	EXPECT_STREQ("The time at stake is unavailable: noisy.", worth_sentence(&profile));
	profile.events[EVENT_LOAD_WALK_CYCLES].ratio = (struct ratio){ .part = 1, .whole = 1000 };
	EXPECT_EQ(WORTH_UNKNOWN, worth_of(&profile).action);
	EXPECT_HAS(worth_sentence(&profile), "page faults is unavailable: noisy.");
}

TEST(without_huge_pages_to_time_the_whole_cost_is_the_ceiling)
{
	struct profile profile = with_misses(10000000, 100000);

	profile.calibration.huge = (struct page_costs){ .reason = "THP is set to never" };
	EXPECT_NEAR(worth_of(&profile).ceiling, 0.155);
}

TEST(without_cpu_time_there_is_no_figure_and_no_calibration)
{
	struct profile profile = with_misses(1000, 1000);

	profile.cpu_seconds = 0;
	profile.calibration = (struct calibration){};
	EXPECT_EQ(CALIBRATE_NOTHING, worth_costs_needed(&profile));
	EXPECT_EQ(NULL, value_at(worth_json(&profile), "calibration"));
	EXPECT_EQ(NULL, value_at(worth_json(&profile), "ceiling"));
	EXPECT_HAS(worth_sentence(&profile), "idle");
}

TEST_HARNESS_MAIN
