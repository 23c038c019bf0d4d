// SPDX-License-Identifier: GPL-2.0-only
#include "analysis/walk_rate.h"

#include <math.h>

/* Neighbours are pooled until they have this many probes. */
#define POOL_PROBES 200
#define SURE_DEVIATIONS 2
#define SATURATED_SHARE 0.8

static double share_back(const struct look *look)
{
	return look->returned_weight / look->weight;
}

static double mean_delay(const struct look *look)
{
	return look->weighted_seconds / look->weight;
}

/* Of one leaf. With every bit back, half a probe keeps the logarithm finite. */
static double leaf_rate(const struct look *look)
{
	return -log1p(-MIN(share_back(look), 1 - 0.5 / look->probes)) / mean_delay(look);
}

/*
 * Both ends err downwards. A long delay misses the repeats of the hotter pages,
 * and in a short one the target may be waiting for the CPU that we are on. So
 * this is the longest that is not saturated, unless a shorter is surely higher.
 */
static int choose_look(const struct look *looks)
{
	int chosen = LOOKS - 1;

	while (chosen && (!looks[chosen].probes || share_back(&looks[chosen]) > SATURATED_SHARE))
		chosen--;
	for (int i = chosen - 1; i >= 0; i--) {
		if (looks[i].returns &&
		    leaf_rate(&looks[i]) * (1 - SURE_DEVIATIONS / sqrt(looks[i].returns)) >
			    leaf_rate(&looks[chosen]))
			chosen = i;
	}
	return chosen;
}

/* All of the pool, or all of a hot part of it, was back at the first look. */
static bool is_saturated(const struct look *looks, int chosen)
{
	if (share_back(&looks[chosen]) > SATURATED_SHARE)
		return true;
	return !chosen && looks[2].probes && looks[2].returns < 1.2 * looks[0].returns &&
	       mean_delay(&looks[2]) > 2 * mean_delay(&looks[0]);
}

static void estimate_pool(struct tally *const *tallies, size_t count, u64 rounds)
{
	struct look looks[LOOKS] = {};
	double walks;
	int chosen;

	for (size_t i = 0; i < count * LOOKS; i++) {
		const struct look *from = &tallies[i / LOOKS]->looks[i % LOOKS];
		struct look *to = &looks[i % LOOKS];

		to->probes += from->probes;
		to->returns += from->returns;
		to->weight += from->weight;
		to->returned_weight += from->returned_weight;
		to->weighted_seconds += from->weighted_seconds;
	}
	chosen = choose_look(looks);
	if (!looks[chosen].returns)
		return;
	walks = looks[0].weight / rounds * leaf_rate(&looks[chosen]);

	for (size_t i = 0; i < count; i++) {
		const struct look *own = &tallies[i]->looks[chosen];

		tallies[i]->returns = own->returns;
		tallies[i]->walks = walks * own->returned_weight / looks[chosen].returned_weight;
		tallies[i]->lower_bound = own->returns && is_saturated(looks, chosen);
	}
}

void walk_rate_estimate(struct tally *const *tallies, size_t count, u64 rounds)
{
	size_t first = 0;
	u64 probes = 0;

	for (size_t i = 0; i < count; i++) {
		probes += tallies[i]->looks[0].probes;
		if (probes < POOL_PROBES && i + 1 < count)
			continue;
		estimate_pool(tallies + first, i + 1 - first, rounds);
		first = i + 1;
		probes = 0;
	}
}
