// SPDX-License-Identifier: GPL-2.0-only
#include "profile/estimate.h"

#include <math.h>

/* The 97.5th percentiles of the normal distribution, and of Student's t for 8 batches. */
#define Z 1.96
#define T 2.365
/* A page can miss only once each time that the TLB turns over, so a few hot ones add little. */
#define FEW_SATURATED 0.02

void estimate_add(struct estimate *sum, const struct estimate *more)
{
	sum->events += more->events;
	sum->samples += more->samples;
	sum->variance += more->variance;
	for (int batch = 0; batch < BATCHES; batch++)
		sum->residuals[batch] += more->residuals[batch];
	sum->above += more->above;
	sum->below += more->below;
	sum->saturated += more->saturated;
	sum->lower_bound = sum->saturated > FEW_SATURATED * sum->events;
}

/* Samples arrive as a Poisson process. Faults are all sampled, so their number is exact. */
static struct estimate samples_estimate(enum event event, u64 samples, double events)
{
	return (struct estimate){
		.events = events,
		.samples = samples,
		.variance = samples && event != EVENT_FAULTS ? events * events / samples : 0,
	};
}

static double sum_of(const u64 *batches)
{
	double sum = 0;

	for (int batch = 0; batch < BATCHES; batch++)
		sum += batches[batch];
	return sum;
}

/*
 * Samples are scaled to the count. If the count is exact, a batch is expected to hold its share of
 * all samples, however the miss rate changed. Otherwise changes of the rate are errors too, so each
 * batch is expected to hold an equal share.
 */
static struct estimate misses_estimate(const struct event_result *result, enum event event,
				       const struct pmd_range_samples *range)
{
	struct estimate estimate = samples_estimate(event, range->samples[event],
						    sum_of(range->misses[event]));
	double all = sum_of(result->batches);

	for (int batch = 0; all && batch < BATCHES; batch++) {
		double due = result->count.status == COUNT_EXACT ? result->batches[batch] / all :
								   1.0 / BATCHES;

		estimate.residuals[batch] = range->misses[event][batch] - due * estimate.events;
	}
	return estimate;
}

/* The Accessed bit does not tell which TLB missed, so executable VMAs count as iTLB misses. */
static struct estimate walks_estimate(const struct profile *profile, unsigned int ranking,
				      const struct vma_profile *vma_profile,
				      const struct pmd_range_samples *range)
{
	unsigned int itlb = 1U << EVENT_ITLB;
	struct estimate estimate = {};

	if (!(ranking & (vma_profile->vma.access & VMA_EXEC ? itlb : ~itlb)))
		return estimate;
	estimate = samples_estimate(EVENT_DTLB_LOAD, range->returns,
				    range->walks * profile->seconds);
	estimate.above = range->walks_above * profile->seconds;
	estimate.below = range->walks_below * profile->seconds;
	estimate.saturated = range->lower_bound ? estimate.events : 0;
	estimate.lower_bound = range->lower_bound;
	return estimate;
}

struct estimate estimate_of_range(const struct profile *profile, unsigned int ranking,
				  const struct vma_profile *vma_profile,
				  const struct pmd_range_samples *range)
{
	struct estimate sum = {};

	if (ranking == RANK_FAULTS)
		return samples_estimate(EVENT_FAULTS, range->samples[EVENT_FAULTS],
					range->samples[EVENT_FAULTS]);
	if (profile_method(profile, ranking) == METHOD_ACCESSED)
		return walks_estimate(profile, ranking, vma_profile, range);
	for (enum event event = 0; event < MISS_EVENTS; event++) {
		struct estimate one;

		if (!(ranking & 1U << event) || !range->samples[event])
			continue;
		one = misses_estimate(&profile->events[event], event, range);
		estimate_add(&sum, &one);
	}
	return sum;
}

struct estimate estimate_of_function(const struct function *function, unsigned int ranking)
{
	struct estimate sum = {};

	for (enum event event = 0; event < SAMPLED_EVENTS; event++) {
		struct estimate one = samples_estimate(event, function->samples[event],
						       function->events[event]);

		if (ranking & 1U << event)
			estimate_add(&sum, &one);
	}
	return sum;
}

/*
 * The variance of (part - share * whole) by the method of batch means, widened by Student's t
 * because the batches are few.
 */
static double batch_variance(const struct estimate *part, double share,
			     const struct estimate *whole)
{
	double squares = 0;

	for (int batch = 0; batch < BATCHES; batch++)
		squares += pow(part->residuals[batch] - share * whole->residuals[batch], 2);
	return squares * BATCHES / (BATCHES - 1) * pow(T / Z, 2);
}

/*
 * Score intervals start too high for the fewest samples. These are the exact lower limits of a
 * Poisson mean, as a share of the count.
 */
static double lowest_factor(u64 samples)
{
	static const double factors[] = { 0, 0.0253, 0.121, 0.206, 0.272, 0.325 };

	return samples < ARRAY_SIZE(factors) ? factors[samples] : 1;
}

/* The score interval of a Poisson count, which stays accurate with few samples. */
struct interval estimate_interval(const struct estimate *estimate)
{
	double variance = fmax(estimate->variance, batch_variance(estimate, 0, estimate));
	double shift = estimate->events ? Z * Z * variance / estimate->events / 2 : 0;
	double half = sqrt(Z * Z * variance + shift * shift), low = estimate->events + shift - half;

	if (variance)
		low = fmin(low, estimate->events * lowest_factor(estimate->samples));
	return (struct interval){
		.low = fmax(low - estimate->below, 0),
		.high = estimate->events + shift + half + estimate->above,
	};
}

double estimate_error(const struct estimate *estimate)
{
	struct interval interval = estimate_interval(estimate);

	return fmax(interval.high - estimate->events, estimate->events - interval.low);
}

/*
 * The allowance for hot pages is measured over whole VMAs, and where in them those pages are is
 * known only roughly. So a part may have twice its share of it, as far as the rest has any.
 */
struct estimate estimate_standing_alone(const struct estimate *part, const struct estimate *whole)
{
	struct estimate alone = *part;

	alone.above = fmin(2 * part->above, fmax(whole->above, part->above));
	return alone;
}

/* How many independent samples of equal weight would leave the share this uncertain. */
static double effective_samples(const struct estimate *part, const struct estimate *whole)
{
	double share = part->events / whole->events;
	double variance = fmax(pow(1 - share, 2) * part->variance +
				       share * share * (whole->variance - part->variance),
			       batch_variance(part, share, whole));

	if (!(variance > 0) || !(share < 1))
		return whole->samples;
	return fmin(whole->samples, share * (1 - share) * pow(whole->events, 2) / variance);
}

/*
 * Returns the highest or lowest share that the systematic errors allow. Stalls bias the part and
 * the rest in the same direction, so one is moved to the end of its range while the other stays in
 * the middle of its own.
 */
static double shifted_share(const struct estimate *part, const struct estimate *whole, bool up)
{
	double rest = fmax(whole->events - part->events, 0);
	double own_low = fmax(part->events - part->below, 0), own_high = part->events + part->above;
	double rest_low = fmax(rest - (whole->below - part->below), 0);
	double rest_high = rest + fmax(whole->above - part->above, 0);
	double own_end = up ? own_high : own_low, own_middle = sqrt(own_low * own_high);
	double by_own = own_end / (own_end + sqrt(rest_low * rest_high));
	double by_rest = own_middle / (own_middle + (up ? rest_low : rest_high));
	double share = part->events / whole->events;

	return up ? fmax(fmax(by_own, by_rest), share) : fmin(fmin(by_own, by_rest), share);
}

/* Wilson's score interval, widened by the systematic errors. */
struct interval estimate_share_interval(const struct estimate *part, const struct estimate *whole)
{
	double share = part->events / whole->events;
	double weight = whole->variance ? Z * Z / effective_samples(part, whole) : 0;
	double middle = (share + weight / 2) / (1 + weight);
	double half = sqrt(fmax(weight * (share * (1 - share) + weight / 4), 0)) / (1 + weight);
	double low = weight ? fmin(middle - half, share * lowest_factor(part->samples)) : share;

	if (isnan(share))
		return (struct interval){ .low = NAN, .high = NAN };
	return (struct interval){
		.low = fmax(low + shifted_share(part, whole, false) - share, 0),
		.high = fmin(middle + half + shifted_share(part, whole, true) - share, 1),
	};
}

bool estimate_share_is_rough(const struct estimate *part, const struct estimate *whole)
{
	return whole->variance && part->samples < FEW_SAMPLES;
}
