// SPDX-License-Identifier: GPL-2.0-only
/* The rounds of Accessed-bit sampling: clearing the bits, and polling them. */
#include "measure/accessed/accessed.h"

#include <errno.h>
#include <math.h>
#include <search.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "measure/accessed/state.h"

/* A poll may be this much of its delay early, so that cohorts share their wake-ups. */
#define EARLINESS 0.1
/* In seconds. Rounds that are rare wait this long at most for the processes' first walks. */
#define WALKS_PATIENCE 0.5

/* The delay from clearing the bits to each poll, in seconds. */
static const double delays[POLLS] = { 0, 0.00025, 0.001, 0.004, 0.016, 0.064 };

struct accessed_sampler *accessed_sampler_new(struct clearing *clearing)
{
	struct accessed_sampler *sampler = zalloc(1, sizeof(*sampler));

	sampler->clearing = clearing;
	sampler->began_at = clock_now();
	sampler->paid_until = sampler->began_at;
	sampler->seed[1] = getpid();
	return sampler;
}

static void free_history(void *history)
{
	free(((struct history *)history)->vma.name);
	free(history);
}

void accessed_sampler_free(struct accessed_sampler *sampler)
{
	if (!sampler)
		return;
	tails_end(sampler);
	free(sampler->tails.at);
	free(sampler->tail_rates[false].at);
	free(sampler->tail_rates[true].at);
	tdestroy(sampler->tree, free_history);
	free(sampler->histories.at);
	free(sampler->picks.at);
	free(sampler->probes.at);
	free(sampler->cohorts.at);
	free(sampler->failures[false]);
	free(sampler->failures[true]);
	free(sampler);
}

/* Returns the end of the picks from first on that are of one process. */
static size_t end_of_process(const struct accessed_sampler *sampler, size_t first, size_t limit)
{
	size_t end = first;

	while (end < limit && sampler->picks.at[end].tracked == sampler->picks.at[first].tracked)
		end++;
	return end;
}

/*
 * Each bit is taken to have gone when the clear had passed the leaves below it, had it never waited.
 * A wait then makes the rate too low, as every other error does.
 */
static int clear_process(struct accessed_sampler *sampler, size_t first, size_t end)
{
	struct clearing *clearing = sampler->clearing;
	const struct clearing_stalls *stalls = &clearing->stalls;
	double leaves = 0, below = 0;

	if (clearing->ops->clear_process(clearing, sampler->picks.at[first].tracked->source))
		return FAILED;
	sampler->round_stall = fmax(sampler->round_stall, stalls->wall_seconds);
	for (size_t i = first; i < end; i++)
		leaves += sampler->picks.at[i].weight;
	for (size_t i = first; i < end; below += sampler->picks.at[i++].weight)
		sampler->probes.at[i].time_ns =
			(stalls->began + stalls->cpu_seconds * below / leaves) * 1e9;
	return 0;
}

static int probe_process(struct accessed_sampler *sampler, size_t first, size_t end, bool clears)
{
	struct source *source = sampler->picks.at[first].tracked->source;
	const struct clearing_ops *ops = sampler->clearing->ops;

	if (!source) {
		errno = ESRCH;
		return FAILED;
	}
	if (!clears)
		return ops->test(source, &sampler->probes.at[first], end - first);
	if (clearing_claim(sampler->clearing, source->process.pid) ||
	    ops->clear(sampler->clearing, source, &sampler->probes.at[first], end - first))
		return FAILED;
	return ops->clear_process ? clear_process(sampler, first, end) : 0;
}

/* If a call fails, its probes read as absent. ESRCH only means an exit or an exec. */
static void probe_cohort(struct accessed_sampler *sampler, const struct cohort *cohort, bool clears)
{
	for (size_t first = cohort->first, end; first < cohort->end; first = end) {
		end = end_of_process(sampler, first, cohort->end);
		if (!probe_process(sampler, first, end, clears))
			continue;
		for (size_t i = first; i < end; i++)
			sampler->probes.at[i].result = PW_PROBE_ABSENT;
		for (int recent = 0; recent < 2 && errno != ESRCH; recent++)
			sampler->failures[recent] = sampler->failures[recent] ?:
							    string_copy(failure_text());
	}
}

static double cpu_seconds_of(const struct tracker *tracker)
{
	double seconds = 0;

	vector_for_each(tracked, &tracker->processes) {
		if ((*tracked)->source)
			seconds += fmax(process_cpu_seconds((*tracked)->process.pid), 0);
	}
	return seconds;
}

/* The sum of CPU time falls when a process exits, so such a round's times are skipped. */
static void count_round(struct accessed_sampler *sampler, double cpu_seconds)
{
	double time = clock_now();

	for (int recent = 0; recent < 2; recent++) {
		struct activity *activity = &sampler->activities[recent];

		if (activity->rounds++ && cpu_seconds >= sampler->cpu_seconds) {
			activity->cpu_seconds += cpu_seconds - sampler->cpu_seconds;
			activity->wall_seconds += time - sampler->began_at;
		}
	}
	sampler->cpu_seconds = cpu_seconds;
	sampler->began_at = time;
}

/* Rounds grow rarer as a process grows, so each is weighted by the time that it will stand for. */
static void weigh_round(struct accessed_sampler *sampler, const struct tracker *tracker)
{
	double stall = tracker_most_leaves(tracker) * sampler->clearing->clear_seconds;
	double weight = fmax(stall / STALL_BUDGET, delays[POLLS - 1]);

	sampler->round_weight = weight;
	vector_for_each(pick, &sampler->picks)
		pick->weight *= weight;
	for (int recent = 0; recent < 2; recent++)
		sampler->activities[recent].clear_refs_weights += weight;
}

static bool awaits_walks(const struct accessed_sampler *sampler, const struct tracker *tracker)
{
	if (!sampler->clearing->ops->clear_process || sampler->activities[false].rounds ||
	    clock_now() > sampler->began_at + WALKS_PATIENCE)
		return false;
	vector_for_each(tracked, &tracker->processes) {
		if (!(*tracked)->was_walked && !(*tracked)->is_final)
			return true;
	}
	return false;
}

static void begin_round(struct accessed_sampler *sampler, struct tracker *tracker)
{
	tails_end(sampler);
	count_round(sampler, cpu_seconds_of(tracker));
	accessed_pick_round(sampler, tracker);
	if (sampler->clearing->ops->clear_process)
		weigh_round(sampler, tracker);
}

/* The next round waits until the budget allows for the stalls so far, and for one more. */
static void end_round(struct accessed_sampler *sampler)
{
	double price = sampler->round_stall / STALL_BUDGET;

	for (int poll = 0; poll < POLLS; poll++) {
		struct round_gap *gap = &sampler->gaps[poll];

		for (int recent = 0; recent < 2 && gap->probes; recent++)
			walk_rate_add_gap(&sampler->activities[recent].gaps[poll], gap->returns,
					  gap->seconds / gap->probes);
		*gap = (struct round_gap){};
	}
	sampler->paid_until = fmax(sampler->paid_until + price, sampler->began_at);
	sampler->next_round = sampler->paid_until + price;
	sampler->round_stall = 0;
	sampler->picks.count = 0;
	sampler->probes.count = 0;
	sampler->cohorts.count = 0;
}

static size_t cleared_picks(const struct accessed_sampler *sampler)
{
	return sampler->cohorts.count ? vector_last(&sampler->cohorts)->end : 0;
}

static struct cohort *clear_cohort(struct accessed_sampler *sampler)
{
	const struct clearing_ops *ops = sampler->clearing->ops;
	size_t first = cleared_picks(sampler);
	struct cohort *cohort = vector_add(&sampler->cohorts);

	cohort->first = first;
	cohort->end = MIN(first + ops->cohort_probes, sampler->picks.count);
	if (ops->clear_process)
		cohort->end = end_of_process(sampler, first, cohort->end);
	probe_cohort(sampler, cohort, true);
	cohort->cleared_at = clock_now();
	for (size_t i = first; i < cohort->end; i++) {
		const struct pw_probe *probe = &sampler->probes.at[i];
		struct pick *pick = &sampler->picks.at[i];

		pick->cleared_ns = probe->result >= PW_PROBE_IDLE ? probe->time_ns : 0;
		pick->probed_ns = pick->cleared_ns;
		pick->history->was_eligible |= probe->result >= PW_PROBE_IDLE;
		pick->history->was_ineligible |= probe->result == PW_PROBE_INELIGIBLE;
	}
	if (ops->clear_process)
		tail_begin(sampler, cohort);
	return cohort;
}

static void add_to_poll(struct poll_counts *poll, const struct pick *pick,
			const struct pw_probe *probe)
{
	poll->probes++;
	poll->returns += pick->is_back;
	poll->weight += pick->weight;
	poll->returned_weight += pick->is_back * pick->weight;
	poll->weighted_seconds += pick->weight * (probe->time_ns - pick->cleared_ns) / 1e9;
}

/* A bit that was seen back stays so, though page_idle may clear it again for another pick. */
static void poll_cohort(struct accessed_sampler *sampler, struct cohort *cohort)
{
	struct round_gap *gap = &sampler->gaps[cohort->next_poll];

	probe_cohort(sampler, cohort, false);
	for (size_t i = cohort->first; i < cohort->end; i++) {
		const struct pw_probe *probe = &sampler->probes.at[i];
		struct pick *pick = &sampler->picks.at[i];

		if (probe->result < PW_PROBE_IDLE)
			pick->cleared_ns = 0;
		if (!pick->cleared_ns)
			continue;
		gap->probes++;
		gap->returns += probe->result == PW_PROBE_ACCESSED && !pick->is_back;
		gap->seconds += (probe->time_ns - pick->probed_ns) / 1e9;
		pick->is_back |= probe->result == PW_PROBE_ACCESSED;
		pick->probed_ns = probe->time_ns;
		for (int recent = 0; recent < 2; recent++)
			add_to_poll(&pick->history->tallies[recent].polls[cohort->next_poll], pick,
				    probe);
	}
	cohort->next_poll++;
}

static double due_at(const struct cohort *cohort, double earliness)
{
	if (cohort->next_poll >= POLLS)
		return INFINITY;
	return cohort->cleared_at + delays[cohort->next_poll] * (1 - earliness);
}

/* Polls the cohorts that are due, and returns when the next one is. */
static double poll_due(struct accessed_sampler *sampler)
{
	double next = INFINITY;

	vector_for_each(cohort, &sampler->cohorts) {
		if (clock_now() >= due_at(cohort, EARLINESS))
			poll_cohort(sampler, cohort);
		next = fmin(next, due_at(cohort, 0));
	}
	return next;
}

/* Clears one more cohort, and returns false if there was none. */
static bool advance_round(struct accessed_sampler *sampler)
{
	if (cleared_picks(sampler) == sampler->picks.count)
		return false;
	poll_cohort(sampler, clear_cohort(sampler));
	return true;
}

static double step_round(struct accessed_sampler *sampler, struct tracker *tracker)
{
	double next = poll_due(sampler);

	if (!sampler->picks.count) {
		if (clock_now() < sampler->next_round)
			return sampler->next_round;
		if (awaits_walks(sampler, tracker))
			return clock_now() + delays[POLLS / 2];
		begin_round(sampler, tracker);
	}
	if (advance_round(sampler))
		return 0;
	if (!sampler->picks.count)
		return clock_now() + delays[POLLS - 1];
	if (next < INFINITY)
		return next;
	end_round(sampler);
	return sampler->next_round;
}

double accessed_sampler_step(struct accessed_sampler *sampler, struct tracker *tracker)
{
	double next = step_round(sampler, tracker);

	return fmin(next, tails_poll(sampler, tracker));
}

void accessed_finish_round(struct accessed_sampler *sampler)
{
	/* A round counts for every pick, so none may be left uncleared. */
	while (advance_round(sampler))
		poll_due(sampler);
	if (sampler->picks.count)
		end_round(sampler);
	tails_end(sampler);
}
