// SPDX-License-Identifier: GPL-2.0-only
/* The Accessed-bit estimator on made-up returns, and its trial on a machine that fails it. */
#include <math.h>

#include "analysis/walk_rate.h"
#include "lib/testing.h"
#include "misses/trial.h"

#define ROUNDS 40
#define PROBES 400
#define LEAVES 100000.0

/* A share of the leaves is walked at random, once the target has stalled for a while. */
static struct tally simulate(double walks, double hot_share, double stalled)
{
	static const double delays[LOOKS] = { 0.00005, 0.00025, 0.001, 0.004, 0.016, 0.064 };
	struct tally tally = {}, *list = &tally;

	for (int probe = 0; probe < ROUNDS * PROBES; probe++) {
		double back_after = drand48() < hot_share ?
					    stalled - log(drand48()) * hot_share * LEAVES / walks :
					    INFINITY;

		for (int i = 0; i < LOOKS; i++) {
			struct look *look = &tally.looks[i];

			look->probes++;
			look->returns += back_after < delays[i];
			look->weight += LEAVES / PROBES;
			look->returned_weight += (back_after < delays[i]) * LEAVES / PROBES;
			look->weighted_seconds += delays[i] * LEAVES / PROBES;
		}
	}
	walk_rate_estimate(&list, 1, ROUNDS);
	return tally;
}

TEST(rates_over_five_orders_of_magnitude)
{
	srand48(1);
	for (int power = 4; power <= 9; power++) {
		struct tally tally = simulate(pow(10, power), 1, 0);

		EXPECT_WITHIN(tally.walks / pow(10, power), 1 / 1.5, 1.5);
		EXPECT_FALSE(tally.lower_bound);
	}
}

TEST(a_few_hot_pages_and_a_target_that_shares_our_cpu)
{
	srand48(2);
	EXPECT_WITHIN(simulate(1e6, 0.02, 0).walks / 1e6, 1 / 1.5, 1.5);
	EXPECT_WITHIN(simulate(1e6, 1, 0.008).walks / 1e6, 1 / 1.5, 1.5);
}

TEST(a_rate_too_fast_to_time_is_a_lower_bound)
{
	struct tally tally = simulate(1e12, 1, 0);

	EXPECT_TRUE(tally.lower_bound);
	EXPECT_WITHIN(tally.walks, 1e9, 1e12);
}

static int never_come_back(struct source *source, enum pw_op op, struct pw_probe *probes,
			   size_t count)
{
	for (size_t i = 0; i < count; i++)
		probes[i].result = op == PW_OP_CLEAR ? PW_PROBE_ACCESSED : PW_PROBE_IDLE;
	return 0;
}

TEST(bits_that_do_not_come_back_are_refused)
{
	struct source source = { .ops = &(struct source_ops){ .probe = never_come_back } };

	EXPECT_EQ(FAILED, trial_run(&source, false));
	EXPECT_HAS(failure(), "do not come back");
}

TEST_HARNESS_MAIN
