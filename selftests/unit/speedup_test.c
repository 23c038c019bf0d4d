// SPDX-License-Identifier: GPL-2.0-only
/* try's interval, and the environments that it compares. */
#include "lib/testing.h"
#include "try/trial.h"

#define TRIALS 4000

/* Student's own data: the extra sleep of ten patients, with the interval 0.70 to 2.46. */
TEST(it_is_the_paired_t_interval_of_the_logarithms)
{
	static const double gains[] = { 1.2, 2.4, 1.3, 1.3, 0, 1, 1.8, 0.8, 4.6, 1.4 };
	struct pair pairs[ARRAY_SIZE(gains)];
	struct speedup speedup;

	for (size_t i = 0; i < ARRAY_SIZE(gains); i++)
		pairs[i] = (struct pair){ { (i + 1) * exp(gains[i]), i + 1 } };
	speedup = speedup_of(pairs, ARRAY_SIZE(pairs));
	EXPECT_WITHIN(log(speedup.ratio), 1.5799, 1.5801);
	EXPECT_WITHIN(log(speedup.low), 0.699, 0.701);
	EXPECT_WITHIN(log(speedup.high), 2.459, 2.461);
	EXPECT_EQ(DIFFERENCE_FASTER, speedup.difference);
}

TEST(a_wide_interval_is_inconclusive_and_its_runs_would_narrow_it)
{
	struct pair wide[] = { { { 1, 1.07 } }, { { 1, 1.34 } } };
	struct pair narrow[] = { { { 1, 1.01 } }, { { 1, 0.99 } }, { { 1, 1 } } };
	struct speedup speedup = speedup_of(wide, ARRAY_SIZE(wide));
	struct pair *more = zalloc(speedup.pairs_needed, sizeof(*more));

	EXPECT_EQ(DIFFERENCE_NONE, speedup.difference);
	EXPECT_WITHIN(speedup.pairs_needed, 5, 30);
	for (size_t i = 0; i < speedup.pairs_needed; i++)
		more[i] = wide[i % 2];
	EXPECT_EQ(DIFFERENCE_SLOWER, speedup_of(more, speedup.pairs_needed).difference);
	EXPECT_EQ(0, speedup_of(narrow, ARRAY_SIZE(narrow)).pairs_needed);
}

/* Noise that only adds time, with a long tail, on a machine whose load drifts. */
TEST(equal_sides_differ_in_one_trial_of_twenty)
{
	static const size_t counts[] = { 2, 3, 6, 7, 10, 30 };

	for (size_t at = 0; at < ARRAY_SIZE(counts); at++) {
		int differences = 0;

		for (int trial = 0; trial < TRIALS; trial++) {
			struct pair pairs[30];

			for (size_t i = 0; i < counts[at] * SIDES; i++)
				pairs[i / SIDES].seconds[i % SIDES] =
					(1 - 0.2 * log(1 - drand48())) * pow(1.1, i >> 1);
			differences += speedup_of(pairs, counts[at]).difference != DIFFERENCE_NONE;
		}
		EXPECT_WITHIN((double)differences / TRIALS, 0.025, 0.06);
	}
}

TEST(a_few_spoilt_rounds_do_not_move_the_speedup)
{
	struct pair pairs[10];
	struct speedup speedup;

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++)
		pairs[i] = (struct pair){ { 1.2 + 0.001 * i, i == 3 ? 14 : 1 } };
	speedup = speedup_of_rounds(pairs, ARRAY_SIZE(pairs));
	EXPECT_WITHIN(speedup.low, 1.18, 1.2);
	EXPECT_WITHIN(speedup.high, 1.21, 1.23);
	speedup = speedup_against(pairs + 4, 6, SIDE_BASELINE, 1.5);
	EXPECT_WITHIN(speedup.ratio, 1.499, 1.501);
}

/* It stops as a live trial does: at a tight interval, or after 30 rounds. */
TEST(equal_rounds_seldom_differ_though_they_stop_early)
{
	for (int percent = 1; percent <= 27; percent *= 3) {
		int differences = 0;

		for (int trial = 0; trial < TRIALS; trial++) {
			struct speedup speedup = { .high = INFINITY };
			struct pair pairs[30];

			for (size_t i = 0; i < ARRAY_SIZE(pairs) &&
					   (i < 6 || speedup.high > 1.025 * speedup.ratio);
			     i++) {
				for (enum side side = 0; side < SIDES; side++)
					pairs[i].seconds[side] = 1 -
								 percent * log(1 - drand48()) / 100;
				if (i)
					speedup = speedup_of_rounds(pairs, i + 1);
			}
			differences += speedup.difference != DIFFERENCE_NONE;
		}
		EXPECT_WITHIN((double)differences / TRIALS, 0, 0.035);
	}
}

TEST(both_environments_are_as_large)
{
	size_t bytes[SIDES] = {}, settings[SIDES] = {};
	struct environments environments;
	struct steps steps = {};

	setenv("PAGEWALK_OLD", "a longer value than the new one", 1);
	setenv("PAGEWALK_OLDER", "kept", 1);
	steps_add(&steps, STEP_ENVIRONMENT, "PAGEWALK_OLD", string_copy("1"));
	steps_add(&steps, STEP_ENVIRONMENT, "NEW", string_copy("2"));
	environments = environments_make(&steps);
	for (enum side side = 0; side < SIDES; side++) {
		for (environ = environments.of[side].at; *environ; environ++) {
			bytes[side] += strlen(*environ);
			settings[side] += string_starts(*environ, "PAGEWALK_OLD");
		}
		EXPECT_EQ(2, settings[side]);
	}
	EXPECT_EQ(bytes[SIDE_BASELINE], bytes[SIDE_FIXED]);
	EXPECT_EQ(environments.of[SIDE_BASELINE].count, environments.of[SIDE_FIXED].count);
	environ = environments.of[SIDE_FIXED].at;
	EXPECT_STREQ("1", getenv("PAGEWALK_OLD"));
	EXPECT_STREQ("2", getenv("NEW"));
}

TEST_HARNESS_MAIN
