/* SPDX-License-Identifier: GPL-2.0-only */
/* Chooses a sampler's period from the rate of its event, within a budget of interrupts. */
#ifndef MEASURE_PMU_PERIOD_H
#define MEASURE_PMU_PERIOD_H

#include "profile/profile.h"

/* The period of one sampler on one CPU. */
struct period {
	enum method method;
	u64 length;
	double rate; /* events a second, in all tasks; negative until the sampler has run */
};

/* Returns the period to use until the rate is known. */
struct period period_first(enum method method);
/* Updates the rate, from count events in that many seconds. */
void period_observe(struct period *period, u64 count, double seconds);
/*
 * Returns the interrupts a second that each CPU may take while a sampler is enabled, if that many
 * CPUs sample for the share duty of the time. kernel_limit may be 0 for none.
 */
double period_budget(enum method method, int cpus, double duty, u32 kernel_limit);
/* Returns the period that keeps the observed rate within the budget. */
struct period period_next(const struct period *period, double budget);

#endif
