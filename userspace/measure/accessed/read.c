// SPDX-License-Identifier: GPL-2.0-only
/* Turns the polls of Accessed bits into walk rates in a profile. */
#include "measure/accessed/accessed.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "measure/accessed/state.h"
#include "profile/worth.h"
#include "util/left_out.h"

/* By the time of a poll, some bits are set already, and cost the program no more. */
#define MEAN_SLOWING 0.6
/* Beyond this share of its time, the cost of a bit is too little known to allow for. */
#define MOST_SLOWED 0.8
#define SURELY_HIGHER 1.5

static int in_address_order(const void *a, const void *b)
{
	return accessed_compare_histories(*(struct history *const *)a, *(struct history *const *)b);
}

/*
 * Estimates the walk rates of the histories from first on that lie in the same VMA, and adds them
 * to the profile. Returns how many there were.
 */
static size_t estimate_vma(struct accessed_sampler *sampler, struct tracker *tracker, size_t first,
			   bool recent, struct profile *profile)
{
	struct history **histories = &sampler->histories.at[first];
	struct vma_profile *vma_profile =
		tracker_add_to_profile(tracker, profile,
				       tracker_vma_at(tracker, histories[0]->pid,
						      histories[0]->start, &histories[0]->vma));
	__autofree VECTOR(struct probe_tally *) tallies = {};
	bool was_eligible = false, was_ineligible = false;
	size_t count = 0;

	do {
		*vector_add(&tallies) = &histories[count++]->tallies[recent];
	} while (first + count < sampler->histories.count &&
		 histories[count]->pid == vma_profile->pid &&
		 histories[count]->vma.inode == histories[0]->vma.inode &&
		 histories[count]->start < vma_profile->vma.end);
	walk_rate_estimate(tallies.at, count, &sampler->activities[recent]);

	for (size_t i = 0; i < count; i++) {
		const struct probe_tally *tally = tallies.at[i];
		struct pmd_range_samples *range;

		profile->probes += tally->polls[0].probes;
		was_eligible |= histories[i]->was_eligible;
		was_ineligible |= histories[i]->was_ineligible;
		if (!tally->returns)
			continue;
		range = vma_profile_range(vma_profile, histories[i]->start,
					  pw_entry_size(MAX(histories[i]->level, PW_PMD)));
		range->returns += tally->returns;
		range->walks += tally->walks;
		range->walks_above += tally->above;
		range->walks_below += tally->below;
		range->lower_bound |= tally->lower_bound || sampler->failures[recent];
	}
	vma_profile->is_untracked = was_ineligible && !was_eligible;
	return count;
}

#define for_each_sampled_range(range, vma_profile, profile) \
	vector_for_each(vma_profile, &(profile)->vmas)      \
		vector_for_each(range, &vma_profile->sampled_ranges)

static double sum_walks(const struct profile *profile)
{
	double walks = 0;

	for_each_sampled_range(range, vma_profile, profile)
		walks += range->walks;
	return walks;
}

/*
 * Setting a bit holds up the CPU for some hundred nanoseconds. After a clear of the whole process
 * each walk does that, so the program runs slower than usual just while it is watched.
 */
static void allow_for_slowing(const struct accessed_sampler *sampler, bool recent,
			      struct profile *profile)
{
	const struct activity *activity = &sampler->activities[recent];
	double cpus = fmax(activity->cpu_seconds / activity->wall_seconds, 1);
	double share = sum_walks(profile) * sampler->clearing->setting_seconds / cpus;

	profile->slowed_share = fmin(share, MOST_SLOWED);
	for_each_sampled_range(range, vma_profile, profile) {
		double walks = range->walks / (1 - MEAN_SLOWING * profile->slowed_share);

		range->walks_above =
			(range->walks + range->walks_above) / (1 - profile->slowed_share) - walks;
		range->walks_below += walks - range->walks;
		range->walks = walks;
		range->lower_bound |= share > MOST_SLOWED && range->returns;
	}
}

static void scale_walks(struct profile *profile, double factor)
{
	profile->slowed_share = 0;
	for_each_sampled_range(range, vma_profile, profile) {
		range->walks *= factor;
		range->walks_above *= factor;
		range->walks_below *= factor;
	}
}

/* Pages of unequal heat only lengthen a tail, so its rate counts where it is the higher. */
static void allow_for_tails(struct accessed_sampler *sampler, bool recent, struct profile *profile)
{
	__auto_type rates = &sampler->tail_rates[recent];
	double factor;

	vector_sort(rates, compare_double);
	factor = rates->count ? rates->at[rates->count / 2] / sum_walks(profile) : 0;
	if (!(factor > SURELY_HIGHER))
		return;
	if (isfinite(factor))
		scale_walks(profile, factor);
	for_each_sampled_range(range, vma_profile, profile) {
		range->walks_above = fmax(range->walks_above, range->walks);
		range->walks_below = fmax(range->walks_below, range->walks / 2);
		range->lower_bound |= !isfinite(factor) && range->returns;
	}
}

void accessed_scale_to_counts(struct profile *profile)
{
	struct miss_rate rate = miss_rate_of(profile);
	double factor = rate.per_second / sum_walks(profile);

	if (!rate.is_counted || !isfinite(factor))
		return;
	/* Some of the count is then in memory whose bits say nothing. */
	vector_for_each(vma_profile, &profile->vmas) {
		if (vma_profile->is_untracked &&
		    vma_profile->vma.end - vma_profile->vma.start >= HUGE_BYTES)
			return;
	}
	scale_walks(profile, factor);
}

static void report_failure(const char *why, struct profile *profile)
{
	if (profile->probes) {
		char *reason = string_format("%s; the estimate is a lower bound", why);

		left_out_set("probes of Accessed bits", 0, reason);
		free(reason);
		return;
	}
	profile->method = METHOD_NONE;
	profile->no_method = string_copy(why);
}

void accessed_sampler_read(struct accessed_sampler *sampler, struct tracker *tracker, bool recent,
			   struct profile *profile)
{
	accessed_finish_round(sampler);
	profile->way = sampler->clearing->ops->way;
	profile->clears = sampler->clearing->stalls;
	vector_sort(&sampler->histories, in_address_order);
	for (size_t done = 0; done < sampler->histories.count;)
		done += estimate_vma(sampler, tracker, done, recent, profile);
	if (sampler->clearing->ops->clear_process) {
		allow_for_slowing(sampler, recent, profile);
		allow_for_tails(sampler, recent, profile);
	}
	profile->stalled_share = walk_rate_stalled_share(&sampler->activities[recent]);
	if (sampler->failures[recent])
		report_failure(sampler->failures[recent], profile);
	else if (sampler->clearing->ops->clear_process && !sampler->activities[recent].rounds)
		report_failure("no write to clear_refs was due in so short a time", profile);
	if (!recent)
		return;
	vector_for_each(history, &sampler->histories)
		memset(&(*history)->tallies[true], 0, sizeof(struct probe_tally));
	sampler->activities[true] = (struct activity){};
	sampler->tail_rates[true].count = 0;
	free(sampler->failures[true]);
	sampler->failures[true] = NULL;
}
