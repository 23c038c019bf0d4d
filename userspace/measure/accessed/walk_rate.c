// SPDX-License-Identifier: GPL-2.0-only
#include "measure/accessed/walk_rate.h"

#include <math.h>

/* Neighbouring PMD ranges are pooled until they have this many probes. */
#define POOL_PROBES 200
#define SURE_DEVIATIONS 2
#define SATURATED_SHARE 0.8
/* The upper bound comes from a poll with this many returns, or a quarter of the chosen one's. */
#define ENOUGH_RETURNS 200
#define LONGER_DELAY 3
/* A pool is late if a poll saw under this share of the returns that were due, and so many were. */
#define LATE_SHARE 0.25
#define SURELY_DUE 20
#define LAST (POLLS - 1)

/* How unevenly the target ran before each poll. */
struct unevenness {
	double bursts[POLLS]; /* the rate while the target runs, over its mean rate */
	double stalls[POLLS]; /* the part of that factor that our polling may have caused */
	double spreads[POLLS]; /* the relative error from catching it running in few rounds */
};

/* The estimated rate as a function of the poll's delay. */
struct curve {
	double rates[POLLS];
	double returns[POLLS];
};

struct pool {
	struct probe_tally *const *tallies;
	size_t count;
	struct poll_counts polls[POLLS];
	double leaves;
	int chosen;
};

DEFINE_VECTOR(pools, struct pool);

void walk_rate_add_gap(struct poll_gap *gap, double returns, double seconds)
{
	if (!(seconds > 0))
		return;
	gap->count++;
	gap->seconds += seconds;
	gap->returns += returns;
	gap->rates += returns / seconds;
	gap->squared_rates += returns * (returns - 1) / (seconds * seconds);
	gap->squared_frequencies += 1 / (seconds * seconds);
}

/*
 * Returns the rate while the target runs: the mean square of the rate over its mean, since rounds
 * in which it was stalled add to neither. If Poisson noise could explain the difference, it returns
 * the plain mean.
 */
static double running_rate(const struct poll_gap *gap)
{
	double mean = gap->returns / gap->seconds, running = gap->squared_rates / gap->rates;
	double chance = SURE_DEVIATIONS * sqrt(2 * gap->squared_frequencies) / gap->count;

	if (!gap->returns)
		return 0;
	return running - chance > mean ? running : mean;
}

/* Hot pages return first, so a gap with a lower rate than a later one must have had a stall. */
static double burst_factor(const struct poll_gap *gaps, int poll)
{
	double rate = 0, due = 0, seen = 0;

	for (int i = LAST; i >= 0; i--) {
		rate = fmax(rate, running_rate(&gaps[i]));
		if (i > poll)
			continue;
		due += rate * gaps[i].seconds;
		seen += gaps[i].returns;
	}
	return fmax(due / fmax(seen, 1), 1);
}

/*
 * Our wake-ups can preempt the target or its vCPU, so short delays see more than their share of
 * stalls. The target's own sleep shows in its CPU time, and its phases in the longest gap; neither
 * counts as a stall.
 */
static struct unevenness unevenness_of(const struct activity *activity)
{
	const struct poll_gap *last = &activity->gaps[LAST];
	double phases = last->returns ? running_rate(last) * last->seconds / last->returns : 1;
	double busy = fmin(activity->cpu_seconds / activity->wall_seconds, 1 / phases);
	struct unevenness uneven;

	for (int i = 0; i < POLLS; i++) {
		double burst = burst_factor(activity->gaps, i);

		uneven.bursts[i] = burst;
		uneven.stalls[i] = fmax(burst * busy, 1);
		uneven.spreads[i] = SURE_DEVIATIONS * sqrt((burst - 1) / (activity->rounds ?: 1));
	}
	return uneven;
}

double walk_rate_stalled_share(const struct activity *activity)
{
	return 1 - 1 / unevenness_of(activity).stalls[POLLS / 2];
}

static double share_back(const struct poll_counts *poll)
{
	return poll->returned_weight / poll->weight;
}

static double mean_delay(const struct poll_counts *poll)
{
	return poll->weighted_seconds / poll->weight;
}

static bool is_usable(const struct poll_counts *poll)
{
	return poll->probes && share_back(poll) <= SATURATED_SHARE;
}

/*
 * Returns the pool's walks a second by one poll. The returns all come from the 1 / burst of the
 * rounds in which the target ran, and saturate there. If every bit has returned, half a probe is
 * taken off to keep the logarithm finite.
 */
static double pool_rate(const struct pool *pool, int at, double burst)
{
	const struct poll_counts *poll = &pool->polls[at];

	if (!poll->returns)
		return 0;
	burst = fmax(fmin(burst, SATURATED_SHARE / share_back(poll)), 1);
	return -log1p(-fmin(share_back(poll) * burst, 1 - 0.5 / poll->probes)) * pool->leaves /
	       (mean_delay(poll) * burst);
}

static double unstalled_rate(const struct pool *pool, int at, const struct unevenness *uneven)
{
	return pool_rate(pool, at, uneven->bursts[at]) * uneven->stalls[at];
}

static double sampling_error(double returns)
{
	return SURE_DEVIATIONS / sqrt(returns);
}

/*
 * Short and long delays both underestimate: a long one misses repeated walks of hot pages, and
 * during a short one the target may be waiting for our CPU. So this picks the longest, unless a
 * shorter one gives a significantly higher rate.
 */
static int choose_poll(const struct curve *curve, int longest)
{
	int chosen = longest;

	for (int i = longest - 1; i >= 0; i--) {
		if (curve->returns[i] && curve->rates[i] * (1 - sampling_error(curve->returns[i])) >
						 curve->rates[chosen])
			chosen = i;
	}
	return chosen;
}

/*
 * Whether the pool, or a hot part of it, had fully returned by the first poll after the target ran.
 * Its rate is then only a lower bound.
 */
static bool is_saturated(const struct pool *pool, const struct unevenness *uneven)
{
	const struct poll_counts *polls = pool->polls;
	int first = 0;

	if (!is_usable(&polls[0]))
		return true;
	if (!pool->chosen && polls[2].probes && polls[2].returns < 1.2 * polls[0].returns &&
	    mean_delay(&polls[2]) > 2 * mean_delay(&polls[0]))
		return true;
	while (first < LAST && !polls[first].returns)
		first++;
	return first < LAST && share_back(&polls[first]) * uneven->stalls[first] *
					       (1 - sampling_error(polls[first].returns)) >
				       SATURATED_SHARE * share_back(&polls[LAST]);
}

static struct pool pool_of(struct probe_tally *const *tallies, size_t count, double rounds)
{
	struct pool pool = { .tallies = tallies, .count = count };
	struct curve curve;
	int longest = 0;

	for (size_t i = 0; i < count * POLLS; i++) {
		const struct poll_counts *from = &tallies[i / POLLS]->polls[i % POLLS];
		struct poll_counts *to = &pool.polls[i % POLLS];

		to->probes += from->probes;
		to->returns += from->returns;
		to->weight += from->weight;
		to->returned_weight += from->returned_weight;
		to->weighted_seconds += from->weighted_seconds;
	}
	pool.leaves = pool.polls[0].weight / rounds;
	for (int i = 0; i < POLLS; i++) {
		curve.rates[i] = pool_rate(&pool, i, 1);
		curve.returns[i] = pool.polls[i].returns;
		if (is_usable(&pool.polls[i]))
			longest = i;
	}
	pool.chosen = choose_poll(&curve, longest);
	return pool;
}

/*
 * Returns the pool's poll for a point of the VMA's curve, on which each pool's chosen poll is at
 * LAST.
 */
static int poll_at(const struct pool *pool, int point)
{
	return MAX(pool->chosen - (LAST - point), 0);
}

/* Late wake-ups bunch the polls together, so the next one may be hardly any later. */
static int much_later_poll(const struct pool *pool, int at)
{
	double delay = LONGER_DELAY * mean_delay(&pool->polls[at]);

	while (at < LAST && mean_delay(&pool->polls[at]) < delay && is_usable(&pool->polls[at + 1]))
		at++;
	return at;
}

/*
 * Returns an upper bound on the VMA's rate, from one point of its curve. Repeated walks within that
 * delay go unseen. They are assumed to hide no larger a factor than is lost between this delay and
 * a much longer one.
 */
static double upper_rate(const struct pools *pools, int point, const struct unevenness *uneven)
{
	double rate = 0, spread = 0, here = 0, longer = 0;

	vector_for_each(pool, pools) {
		int at = poll_at(pool, point), later = much_later_poll(pool, at);
		double own = unstalled_rate(pool, at, uneven);

		rate += own;
		/* Stalls hide the drop and full correction overstates it, so correct halfway. */
		here += pool_rate(pool, at, 1) * sqrt(uneven->stalls[at]);
		longer += pool_rate(pool, later, 1) * sqrt(uneven->stalls[later]);
		/*
		 * Once stalls are fully corrected for, the error in their number no longer matters.
		 */
		spread += own * fmax((1 + uneven->spreads[at]) / uneven->stalls[at] - 1, 0);
	}
	return rate * fmax(here / longer, 1) + spread;
}

/* The VMA's upper error is divided by this weight, so pools with hot pages get more of it. */
static double higher_rate(const struct pool *pool, int chosen, int shorter,
			  const struct unevenness *uneven)
{
	double walks = pool_rate(pool, poll_at(pool, chosen), 1);

	return fmax(unstalled_rate(pool, poll_at(pool, shorter), uneven), walks);
}

static void distribute_walks(const struct pool *pool, int at, double above,
			     const struct unevenness *uneven)
{
	double walks = pool_rate(pool, at, 1);

	for (size_t i = 0; i < pool->count; i++) {
		struct probe_tally *tally = pool->tallies[i];
		double share = tally->polls[at].returned_weight /
			       (pool->polls[at].returned_weight ?: 1);

		tally->returns = tally->polls[at].returns;
		tally->walks = share * walks;
		tally->above = share * above;
		tally->below = tally->walks * fmin(uneven->spreads[at], 1);
		tally->lower_bound = tally->returns && is_saturated(pool, uneven);
	}
}

/* One pool has too few returns to show a modest drop in rate, so a VMA's pools are summed. */
static void estimate_pools(const struct pools *pools, const struct unevenness *uneven)
{
	struct curve curve = {};
	double above, sum = 0;
	int chosen, shorter = 0;

	vector_for_each(pool, pools) {
		for (int i = 0; i < POLLS; i++) {
			curve.rates[i] += pool_rate(pool, poll_at(pool, i), 1);
			curve.returns[i] += pool->polls[poll_at(pool, i)].returns;
		}
	}
	chosen = choose_poll(&curve, LAST);
	if (!curve.returns[chosen])
		return;
	while (curve.returns[shorter] < fmin(ENOUGH_RETURNS, curve.returns[chosen] / 4))
		shorter++;
	/* The interval already includes the chosen poll's sampling error. */
	above = upper_rate(pools, shorter, uneven) * (1 + sampling_error(curve.returns[shorter]) -
						      sampling_error(curve.returns[chosen]));
	above = fmax(above, upper_rate(pools, chosen, uneven));
	above = fmax(above - curve.rates[chosen], 0);

	vector_for_each(pool, pools)
		sum += higher_rate(pool, chosen, shorter, uneven);
	vector_for_each(pool, pools)
		distribute_walks(pool, poll_at(pool, chosen),
				 above * higher_rate(pool, chosen, shorter, uneven) / sum, uneven);
}

/* Whether nearly all of the pool returned, but too suddenly for random walks, and with no stall. */
static bool is_late(const struct pool *pool, const struct unevenness *uneven)
{
	if (!pool->polls[LAST].probes || is_usable(&pool->polls[LAST]))
		return false;
	for (int early = 0; early < LAST; early++) {
		const struct poll_counts *poll = &pool->polls[early];
		double rate = pool_rate(pool, early + 1, 1) / pool->leaves;
		double due = -expm1(-rate * mean_delay(poll)) * poll->probes /
			     uneven->bursts[early];

		if (due >= SURELY_DUE && poll->returns < LATE_SHARE * due)
			return true;
	}
	return false;
}

static bool has_late_pool(const struct pools *pools, const struct unevenness *uneven)
{
	vector_for_each(pool, pools) {
		if (is_late(pool, uneven))
			return true;
	}
	return false;
}

/*
 * Setting a bit slows a walk, so a program that sweeps its memory falls in behind a clear of the
 * whole process. When a bit returns then tells its place in the sweep, and not how hot it is. So the
 * VMA gets one rate, as a lower bound, shared evenly by the leaves that returned at all.
 */
static void estimate_sweep(const struct pool *all, const struct unevenness *uneven)
{
	int at = all->chosen;

	while (is_late(all, uneven) && is_usable(&all->polls[at]))
		at++;
	for (size_t i = 0; i < all->count; i++) {
		struct probe_tally *tally = all->tallies[i];
		const struct poll_counts *last = &tally->polls[LAST];

		tally->returns = last->returns;
		tally->walks = pool_rate(all, at, 1) * last->returned_weight /
			       all->polls[LAST].returned_weight;
		tally->above = tally->below = 0;
		tally->lower_bound = last->returns;
	}
}

void walk_rate_estimate(struct probe_tally *const *tallies, size_t count,
			const struct activity *activity)
{
	struct unevenness uneven = unevenness_of(activity);
	double rounds = activity->clear_refs_weights ?: MAX(activity->rounds, 1);
	__autofree struct pools pools = {};
	size_t first = 0;
	u64 probes = 0;

	for (size_t i = 0; i < count; i++) {
		probes += tallies[i]->polls[0].probes;
		if (probes < POOL_PROBES && i + 1 < count)
			continue;
		*vector_add(&pools) = pool_of(tallies + first, i + 1 - first, rounds);
		first = i + 1;
		probes = 0;
	}
	if (activity->clear_refs_weights && has_late_pool(&pools, &uneven)) {
		struct pool all = pool_of(tallies, count, rounds);

		estimate_sweep(&all, &uneven);
	} else {
		estimate_pools(&pools, &uneven);
	}
}
