// SPDX-License-Identifier: GPL-2.0-only
/*
 * After a clear of the whole process, a program that misses fast does little but set bits again,
 * so its first returns come at the CPU's pace, and only its last ones at its own. A share p of N
 * bits is back after N (-ln(1 - p) / rate + p cost) seconds, and two late shares give the rate.
 */
#include "measure/accessed/state.h"

#include <math.h>

#define EARLY_SHARE 0.75
#define LATE_SHARE 0.95
/* Probes are taken in runs that share a table, which makes a poll cheap. */
#define MOST_PROBES 1024
#define LEAST_PROBES 256
#define RUN 16
/* Polls come this share of the time since the clear apart, and at least so many seconds. */
#define SPACING (1.0 / 16)
#define LEAST_GAP 0.0002
/* Polling ends once less of the time can have gone on setting bits. */
#define LEAST_SLOWED 0.05
/* The bits are all back if the last third of the time brought under this share of them. */
#define STRAGGLERS 0.02
/* A shorter tail than this share of the time may be none, as when each page has its turn. */
#define LEAST_TAIL 0.025

void tail_begin(struct accessed_sampler *sampler, const struct cohort *cohort)
{
	size_t count = cohort->end - cohort->first,
	       stride = (count + MOST_PROBES - 1) / MOST_PROBES;
	const struct clearing_stalls *stalls = &sampler->clearing->stalls;
	struct tail *tail;

	if (count < LEAST_PROBES)
		return;
	tail = vector_add(&sampler->tails);
	*tail = (struct tail){ .pid = sampler->picks.at[cohort->first].tracked->process.pid,
			       .cleared_at = stalls->began + stalls->cpu_seconds / 2 };
	*vector_add(&tail->points) = (struct tail_point){};
	for (size_t i = cohort->first; i < cohort->end; i++) {
		if (i / RUN % stride || !sampler->picks.at[i].cleared_ns)
			continue;
		*vector_add(&tail->probes) = sampler->probes.at[i];
		*vector_add(&tail->leaves) = sampler->picks.at[i].weight * stride /
					     sampler->round_weight;
	}
}

static void poll_tail(const struct clearing *clearing, struct tracker *tracker, struct tail *tail)
{
	const struct tracked_process *tracked = tracker_find(tracker, tail->pid);
	struct tail_point point = tail->points.at[tail->points.count - 1];

	tail->next_poll = INFINITY;
	if (!tracked || !tracked->source ||
	    clearing->ops->test(tracked->source, tail->probes.at, tail->probes.count))
		return;
	for (size_t i = 0; i < tail->probes.count; i++) {
		if (tail->probes.at[i].result != PW_PROBE_ACCESSED)
			continue;
		point.leaves += tail->leaves.at[i];
		tail->leaves.at[i] = 0;
	}
	point.seconds = clock_now() - tail->cleared_at;
	*vector_add(&tail->points) = point;
	if (point.leaves * clearing->setting_seconds > LEAST_SLOWED * point.seconds)
		tail->next_poll = clock_now() + fmax(SPACING * point.seconds, LEAST_GAP);
}

double tails_poll(struct accessed_sampler *sampler, struct tracker *tracker)
{
	double next = INFINITY;

	vector_for_each(tail, &sampler->tails) {
		if (clock_now() >= tail->next_poll)
			poll_tail(sampler->clearing, tracker, tail);
		next = fmin(next, tail->next_poll);
	}
	return next;
}

static double time_of_share(const struct tail *tail, double share)
{
	double leaves = share * tail->points.at[tail->points.count - 1].leaves;
	const struct tail_point *after = tail->points.at + 1, *before = tail->points.at;

	while (after->leaves < leaves)
		before = after++;
	return before->seconds + (after->seconds - before->seconds) * (leaves - before->leaves) /
					 (after->leaves - before->leaves);
}

double tail_rate(const struct tail *tail)
{
	const struct tail_point *last = &tail->points.at[tail->points.count - 1];
	double ratio = LATE_SHARE / EARLY_SHARE, late, seconds;

	/* Those that are back at the first poll have no time of their own. */
	if (!(last->leaves > 0) || tail->points.at[1].leaves > EARLY_SHARE * last->leaves ||
	    time_of_share(tail, 1 - STRAGGLERS) > last->seconds * 2 / 3)
		return 0;
	late = time_of_share(tail, LATE_SHARE);
	seconds = (late - ratio * time_of_share(tail, EARLY_SHARE)) /
		  (ratio * log1p(-EARLY_SHARE) - log1p(-LATE_SHARE));
	return seconds > LEAST_TAIL * late ? last->leaves / seconds : INFINITY;
}

void tails_end(struct accessed_sampler *sampler)
{
	double rate = 0;

	vector_for_each(tail, &sampler->tails) {
		rate += tail_rate(tail);
		vector_free(&tail->probes);
		vector_free(&tail->leaves);
		vector_free(&tail->points);
	}
	for (int recent = 0; recent < 2 && sampler->tails.count; recent++)
		*vector_add(&sampler->tail_rates[recent]) = rate;
	sampler->tails.count = 0;
}
