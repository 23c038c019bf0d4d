// SPDX-License-Identifier: GPL-2.0-only
/* The Accessed-bit estimator on simulated data. */
#include <errno.h>
#include <math.h>

#include "lib/testing.h"
#include "measure/accessed/accessed.h"
#include "measure/accessed/state.h"
#include "profile/estimate.h"
#include "measure/accessed/walk_rate.h"

#define ROUNDS 40
#define PROBES 400
#define LEAVES 100000.0
#define ROUND_SECONDS 0.064
#define RUNS 40

static const double delays[POLLS] = { 0.00005, 0.00025, 0.001, 0.004, 0.016, ROUND_SECONDS };

struct target {
	double walks; /* a second, while it runs */
	double hot_share; /* of the leaves, that get those walks */
	double cold_walks; /* over the other leaves */
	double stall; /* seconds that it loses after a clearing, */
	double unstalled_share; /* but for this share of the rounds */
	double asleep_share; /* of the rounds, that it sleeps through by itself */
};

static void add_probe(struct probe_tally *tally, double back_after, int *returns)
{
	for (int i = 0; i < POLLS; i++) {
		struct poll_counts *poll = &tally->polls[i];

		poll->probes++;
		poll->returns += back_after < delays[i];
		poll->weight += LEAVES / PROBES;
		poll->returned_weight += (back_after < delays[i]) * LEAVES / PROBES;
		poll->weighted_seconds += delays[i] * LEAVES / PROBES;
		returns[i] += back_after < delays[i];
	}
}

static void add_round(struct activity *activity, const int *returns)
{
	for (int i = 0; i < POLLS; i++)
		walk_rate_add_gap(&activity->gaps[i], returns[i] - (i ? returns[i - 1] : 0),
				  delays[i] - (i ? delays[i - 1] : 0));
	activity->rounds++;
	activity->wall_seconds += ROUND_SECONDS;
}

static void simulate_round(const struct target *target, struct probe_tally *tally,
			   struct activity *activity)
{
	double stall = drand48() < target->unstalled_share ? 0 : target->stall;
	bool is_asleep = drand48() < target->asleep_share;
	int returns[POLLS] = {};

	for (int probe = 0; probe < PROBES; probe++) {
		double rate = drand48() < target->hot_share ?
				      target->walks / target->hot_share :
				      target->cold_walks / (1 - target->hot_share);
		double back_after = is_asleep ? INFINITY : stall - log(drand48()) * LEAVES / rate;

		add_probe(tally, back_after, returns);
	}
	add_round(activity, returns);
	/* A guest's kernel charges the time that the host takes away. */
	activity->cpu_seconds += is_asleep ? 0 : ROUND_SECONDS;
}

static struct probe_tally simulate_target(const struct target *target, struct activity *activity)
{
	struct probe_tally tally = {}, *list = &tally;

	for (int round = 0; round < ROUNDS; round++)
		simulate_round(target, &tally, activity);
	walk_rate_estimate(&list, 1, activity);
	return tally;
}

/* A share of the leaves is walked at random, once the target has stalled for a while. */
static struct probe_tally simulate(double walks, double hot_share, double stalled)
{
	struct target target = { .walks = walks, .hot_share = hot_share, .stall = stalled };

	return simulate_target(&target, &(struct activity){});
}

/* Over RUNS runs. The rates are means, as multiples of the truth. */
struct score {
	int held;
	int lower_bounds;
	double walks;
	double high;
	double stalled_share;
};

static struct score score_of(struct target target)
{
	double lost = (1 - target.unstalled_share) * target.stall / ROUND_SECONDS;
	struct score score = {};

	srand48(3);
	for (int run = 0; run < RUNS; run++) {
		struct activity activity = {};
		struct probe_tally tally = simulate_target(&target, &activity);
		double truth = (target.walks + target.cold_walks) * (1 - lost) *
			       activity.cpu_seconds / activity.wall_seconds;
		struct interval interval = estimate_interval(&(struct estimate){
			.events = tally.walks,
			.variance = tally.walks * tally.walks / tally.returns,
			.above = tally.above,
			.below = tally.below,
		});

		score.held += interval.low <= truth &&
			      (tally.lower_bound || truth <= interval.high);
		score.lower_bounds += tally.lower_bound;
		score.walks += tally.walks / truth / RUNS;
		score.high += interval.high / truth / RUNS;
		score.stalled_share += walk_rate_stalled_share(&activity) / RUNS;
	}
	printf("# held %d, %d lower bounds, %.2f up to %.2f, stalled %.2f\n", score.held,
	       score.lower_bounds, score.walks, score.high, score.stalled_share);
	return score;
}

TEST(rates_over_five_orders_of_magnitude)
{
	srand48(1);
	for (int power = 4; power <= 9; power++) {
		struct probe_tally tally = simulate(pow(10, power), 1, 0);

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
	struct probe_tally tally = simulate(1e12, 1, 0);

	EXPECT_TRUE(tally.lower_bound);
	EXPECT_WITHIN(tally.walks, 1e9, 1e12);
}

#define PARTS 10

/* One VMA in equal parts. back_after() gets the part, and the place in it, from 0 to 1. */
static void simulate_clear_refs(struct probe_tally *parts, double (*back_after)(int, double))
{
	struct activity activity = { .clear_refs_weights = ROUNDS };
	struct probe_tally *list[PARTS];

	for (int part = 0; part < PARTS; part++)
		list[part] = &parts[part];
	for (int round = 0; round < ROUNDS; round++) {
		int returns[POLLS] = {};

		for (int i = 0; i < PARTS * PROBES; i++)
			add_probe(&parts[i % PARTS], back_after(i % PARTS, drand48()), returns);
		add_round(&activity, returns);
	}
	activity.cpu_seconds = activity.wall_seconds;
	walk_rate_estimate(list, PARTS, &activity);
}

/* It starts at the first part in every round, takes 27 ms, and leaves out the last part. */
static double swept(int part, double place)
{
	return part == PARTS - 1 ? INFINITY : (part + place) * 0.003;
}

TEST(a_sweep_behind_clear_refs_is_evenly_hot)
{
	struct probe_tally parts[PARTS] = {};

	simulate_clear_refs(parts, swept);
	for (int part = 0; part < PARTS - 1; part++) {
		EXPECT_WITHIN(parts[part].walks / parts[0].walks, 0.99, 1.01);
		EXPECT_WITHIN(parts[part].walks * 0.027 / LEAVES, 0.5, 1.5);
		EXPECT_TRUE(parts[part].lower_bound);
	}
	EXPECT_EQ(0, parts[PARTS - 1].walks);
}

/* Each part is walked at random, the first ten times as often. All return within a round. */
static double walked_after_a_stall(int part, double place)
{
	return 0.0005 - log(place) / (part ? 100 : 1000);
}

TEST(random_walks_are_not_taken_for_a_sweep)
{
	struct probe_tally parts[PARTS] = {};

	simulate_clear_refs(parts, walked_after_a_stall);
	EXPECT_WITHIN(parts[0].walks / parts[1].walks, 5, 15);
	EXPECT_FALSE(parts[1].lower_bound);
}

TEST(a_steady_target_has_a_narrow_interval)
{
	struct score score = score_of((struct target){ .walks = 1e6, .hot_share = 1 });

	EXPECT_GE(score.held, 0.9 * RUNS);
	EXPECT_WITHIN(score.high, 1, 1.2);
	EXPECT_WITHIN(score.stalled_share, 0, 0.05);
	EXPECT_EQ(0, score.lower_bounds);
}

TEST(the_interval_allows_for_repeats_of_hot_pages)
{
	struct score score =
		score_of((struct target){ .walks = 1e6, .hot_share = 0.02, .cold_walks = 1e6 });

	EXPECT_GE(score.held, 0.9 * RUNS);
	EXPECT_WITHIN(score.high, 1, 1.5);
	EXPECT_WITHIN(score.stalled_share, 0, 0.05);
	EXPECT_EQ(0, score.lower_bounds);
}

TEST(stalls_are_noticed_and_allowed_for)
{
	for (int quarters = 0; quarters < 3; quarters++) {
		struct score score = score_of((struct target){
			.walks = 4e6,
			.hot_share = 0.3,
			.stall = 0.003,
			.unstalled_share = quarters / 4.0,
		});

		EXPECT_GE(score.held, 0.9 * RUNS);
		/* Of 4 ms, it loses 3. A stall that ends within a gap is seen only in part. */
		EXPECT_WITHIN(score.stalled_share / (0.75 * (1 - quarters / 4.0)), 0.5, 1.1);
		EXPECT_EQ(0, score.lower_bounds);
	}
}

TEST(stalls_do_not_hide_that_a_rate_is_too_fast_to_time)
{
	for (int quarters = 0; quarters < 3; quarters++) {
		struct score score = score_of((struct target){
			.walks = 1e10,
			.hot_share = 0.5,
			.stall = 0.003,
			.unstalled_share = quarters / 4.0,
		});

		EXPECT_EQ(RUNS, score.lower_bounds);
	}
}

TEST(a_target_that_sleeps_is_not_stalled)
{
	for (int power = 6; power <= 7; power++) {
		struct score score = score_of((struct target){
			.walks = pow(10, power),
			.hot_share = 1,
			.asleep_share = 0.7,
		});

		EXPECT_GE(score.held, 0.9 * RUNS);
		EXPECT_WITHIN(score.walks, 0.85, 1.15);
		EXPECT_WITHIN(score.stalled_share, 0, 0.05);
	}
}

static int probe_errno;

static int fail_to_probe(struct source *source, enum pw_op op, struct pw_probe *probes,
			 size_t count)
{
	errno = probe_errno;
	return fail("no luck");
}

/* A round on this process, whose probes all fail. */
static struct profile profile_with_error(int error)
{
	struct profile profile = { .method = METHOD_ACCESSED };
	struct source source = { .ops = &(struct source_ops){ .probe = fail_to_probe } };
	struct tracked_vma entry = { .present = 1 };
	struct accessed_sampler *sampler = accessed_sampler_new(clearing_open(SOURCE_MODULE));
	struct tracker tracker = {};
	struct tracked_process *tracked = tracker_add(&tracker,
						      &(struct process){ .pid = getpid() });

	entry.vma_profile.vma = (struct vma){ .end = HUGE_BYTES, .name = "" };
	*vector_add(&entry.vma_profile.pmd_ranges) =
		(struct pmd_range){ .end = HUGE_BYTES, .present = 1, .present_bits = { 1 } };
	*vector_add(&tracked->mapped) = entry;
	tracked->source = &source;
	probe_errno = error;
	accessed_sampler_step(sampler, &tracker);
	accessed_sampler_read(sampler, &tracker, false, &profile);
	accessed_sampler_free(sampler);
	return profile;
}

TEST(failed_probes_are_reported_unless_the_process_has_gone)
{
	struct profile profile = profile_with_error(EIO);

	EXPECT_EQ(METHOD_NONE, profile.method);
	EXPECT_HAS(profile.no_method, "no luck");
	EXPECT_EQ(METHOD_ACCESSED, profile_with_error(ESRCH).method);
}

/* A program that walks once in so many seconds, and is held up by each bit that it sets. */
static struct tail simulate_tail(double walk_seconds, bool takes_turns, double until)
{
	static bool is_back[(size_t)LEAVES];
	struct tail_point point = {};
	struct tail tail = {};

	memset(is_back, 0, sizeof(is_back));
	*vector_add(&tail.points) = point;
	for (size_t walk = 0; point.seconds < until; walk++) {
		bool *bit =
			&is_back[(takes_turns ? walk : (size_t)lrand48()) % ARRAY_SIZE(is_back)];

		point.seconds += walk_seconds + (*bit ? 0 : 300e-9);
		point.leaves += !*bit;
		*bit = true;
		if (point.seconds >
		    tail.points.at[tail.points.count - 1].seconds * 17 / 16 + 0.0002)
			*vector_add(&tail.points) = point;
	}
	return tail;
}

TEST(a_tail_gives_the_rate_that_setting_bits_hid)
{
	struct tail tail = simulate_tail(20e-9, false, 0.1);

	EXPECT_WITHIN(tail_rate(&tail), 40e6, 55e6);
	tail = simulate_tail(20e-9, false, 0.03);
	EXPECT_WITHIN(tail_rate(&tail), 0, 0);
	tail = simulate_tail(20e-9, true, 0.1);
	EXPECT_TRUE(isinf(tail_rate(&tail)));
}

TEST_HARNESS_MAIN
