/* SPDX-License-Identifier: GPL-2.0-only */
/* Numbers of events that are estimated from samples, and their 95% intervals. */
#ifndef PROFILE_ESTIMATE_H
#define PROFILE_ESTIMATE_H

#include "profile/profile.h"

/* Below this many samples, a number is not known to within a third. */
#define FEW_SAMPLES 35

/* An estimate for the whole measurement. Those of disjoint ranges add up, field by field. */
struct estimate {
	double events;
	u64 samples;
	double variance; /* if samples came independently */
	/* Each batch's distance from its expected value. A program with phases spreads these. */
	double residuals[BATCHES];
	/*
	 * Systematic error: how far above or below the true value may lie, besides sampling error.
	 */
	double above;
	double below;
	double saturated; /* the events in ranges whose bits came back too fast to time */
	bool lower_bound; /* those are more than a few */
};

struct interval {
	double low;
	double high;
};

/* These estimate the number of the ranking's events in one PMD range, and in one function. */
struct estimate estimate_of_range(const struct profile *profile, unsigned int ranking,
				  const struct vma_profile *vma_profile,
				  const struct pmd_range_samples *range);
struct estimate estimate_of_function(const struct function *function, unsigned int ranking);
void estimate_add(struct estimate *sum, const struct estimate *more);

/* Returns the 95% interval of the number of events. */
struct interval estimate_interval(const struct estimate *estimate);
/* Returns the distance from the estimate to the further end of its interval. */
double estimate_error(const struct estimate *estimate);
/* Returns part with the wider allowance that its own rate needs. It can no longer be added up. */
struct estimate estimate_standing_alone(const struct estimate *part, const struct estimate *whole);
/* Returns the 95% interval of part's share of whole, within 0 to 1. */
struct interval estimate_share_interval(const struct estimate *part, const struct estimate *whole);
/* Whether the share rests on too few samples to be given as one number. */
bool estimate_share_is_rough(const struct estimate *part, const struct estimate *whole);

#endif
