// SPDX-License-Identifier: GPL-2.0-only
#include "measure/pmu/period.h"

#include "measure/pmu/pmu.h"

/* Interrupts a second. IBS gets more, as nearly all the ops that it tags did not miss. */
#define MISS_BUDGET 2000.0
#define IBS_BUDGET 8000.0
#define MACHINE_BUDGET 64000.0

/* The first periods fit the budget at 10 million misses or 4 billion ops a second. */
#define FIRST_MISS_PERIOD 5000
#define FIRST_IBS_PERIOD 500000

/* The rate rises at once but falls slowly, so that the next burst fits the budget too. */
#define RATE_DECAY 0.9
/* __perf_event_period() resets period_left, losing the events so far, so changes are rare. */
#define HEADROOM 1.2

struct period period_first(enum method method)
{
	return (struct period){
		.method = method,
		.length = pmu_period(method,
				     method == METHOD_IBS ? FIRST_IBS_PERIOD : FIRST_MISS_PERIOD),
		.rate = -1,
	};
}

void period_observe(struct period *period, u64 count, double seconds)
{
	period->rate = MAX(count / seconds, RATE_DECAY * period->rate);
}

/*
 * __perf_event_account_interrupt() applies the limit to each tick, so half leaves room for bursts.
 */
double period_budget(enum method method, int cpus, double duty, u32 kernel_limit)
{
	double budget = method == METHOD_IBS ? IBS_BUDGET : MISS_BUDGET;

	budget = MIN(budget, MACHINE_BUDGET / MAX(cpus, 1)) / duty;
	return kernel_limit ? MIN(budget, kernel_limit / 2.0) : budget;
}

struct period period_next(const struct period *period, double budget)
{
	double needed = period->rate / budget;
	struct period next = *period;

	if (period->rate >= 0 &&
	    (period->length < needed || period->length > HEADROOM * HEADROOM * needed))
		next.length = pmu_period(period->method, HEADROOM * needed);
	return next;
}
