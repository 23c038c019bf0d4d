// SPDX-License-Identifier: GPL-2.0-only
#include "profile/stalls.h"

#include <math.h>

/* Short stalls matter once they add up to this share of the time. */
#define NOTABLE_SHARE 0.02

const char *const stall_kind_names[STALL_KINDS] = {
	[STALL_FAULT] = "fault",	   [STALL_HUGE_FAULT] = "huge-fault",
	[STALL_COPY] = "copy-on-write",	   [STALL_MAJOR_FAULT] = "major-fault",
	[STALL_COMPACTION] = "compaction", [STALL_RECLAIM] = "reclaim",
	[STALL_MMAP_LOCK] = "mmap-lock",   [STALL_FORK] = "fork",
	[STALL_SHOOTDOWN] = "shootdown",   [STALL_COLLAPSE] = "collapse",
	[STALL_THROTTLE] = "throttle",
};

u64 stall_count(const struct stall_sum *sum)
{
	u64 count = sum->counts.skipped;

	for (int bucket = 0; bucket < STALL_BUCKETS; bucket++)
		count += sum->counts.histogram[bucket];
	return count;
}

static void add_sum(struct stall_sum *sum, const struct stall_sum *more)
{
	sum->counts.ns += more->counts.ns;
	sum->counts.skipped += more->counts.skipped;
	sum->longest_ns = MAX(sum->longest_ns, more->longest_ns);
	for (int bucket = 0; bucket < STALL_BUCKETS; bucket++)
		sum->counts.histogram[bucket] += more->counts.histogram[bucket];
}

void stall_sums_add(struct stall_sums *sums, const struct stall_sums *more)
{
	for (int kind = 0; kind < STALL_KINDS; kind++)
		add_sum(&sums->of[kind], &more->of[kind]);
}

struct stall_sum stall_sums_total(const struct stall_sums *sums)
{
	struct stall_sum total = {};

	for (int kind = 0; kind < STALL_KINDS; kind++)
		add_sum(&total, &sums->of[kind]);
	return total;
}

void stall_sums_copy_reasons(struct stall_sums *sums, char *const why_untimed[STALL_KINDS])
{
	stall_sums_free(sums);
	for (int kind = 0; kind < STALL_KINDS; kind++)
		sums->why_untimed[kind] = why_untimed[kind] ? string_copy(why_untimed[kind]) : NULL;
}

void stall_sums_free(struct stall_sums *sums)
{
	for (int kind = 0; kind < STALL_KINDS; kind++)
		free(sums->why_untimed[kind]);
}

u64 stalls_longest_ns(const struct stalls *stalls)
{
	return MAX(stall_sums_total(&stalls->sums).longest_ns,
		   stalls->worst.count ? stalls->worst.at->event.ns : 0);
}

void stalls_raise_min(struct stalls *stalls, double seconds)
{
	stalls->min_seconds = fmax(stalls->min_seconds, seconds);
	while (stalls->worst.count && vector_last(&stalls->worst)->event.ns < 1e9 * seconds)
		free(stalls->worst.at[--stalls->worst.count].function);
}

void stalls_free(struct stalls *stalls)
{
	vector_for_each(stall, &stalls->worst)
		free(stall->function);
	stall_sums_free(&stalls->sums);
	free(stalls->why_unknown);
	vector_free(&stalls->causes);
	vector_free(&stalls->worst);
	vector_free(&stalls->timeline);
}

/* Returns STALL_KINDS if all are 0. */
static enum stall_kind largest(const u64 ns[STALL_KINDS])
{
	enum stall_kind best = 0;

	for (enum stall_kind kind = 0; kind < STALL_KINDS; kind++)
		best = ns[kind] > ns[best] ? kind : best;
	return ns[best] ? best : STALL_KINDS;
}

struct blame stalls_blame(const struct stalls *stalls)
{
	struct blame blame = { .for_time = STALL_KINDS,
			       .notable_seconds = fmax(stalls->min_seconds,
						       NOTABLE_STALL_SECONDS) };
	u64 in_spikes[STALL_KINDS] = {}, in_all[STALL_KINDS];

	vector_for_each(stall, &stalls->worst) {
		if (stall->event.ns < 1e9 * blame.notable_seconds || stall_is_of_scheduler(stall))
			continue;
		in_spikes[stall->event.cause] += stall->event.ns;
		blame.longest_spike_ns = MAX(blame.longest_spike_ns, stall->event.ns);
	}
	for (int kind = 0; kind < STALL_KINDS; kind++)
		in_all[kind] = stalls->sums.of[kind].counts.ns;
	blame.for_spikes = largest(in_spikes);
	if (stall_sums_total(&stalls->sums).counts.ns >=
	    1e9 * fmax(NOTABLE_SHARE * stalls->seconds, blame.notable_seconds))
		blame.for_time = largest(in_all);
	return blame;
}

const struct stall_cause *stalls_main_cause(const struct stalls *stalls, enum stall_kind kind)
{
	vector_for_each(cause, &stalls->causes) {
		if (cause->kind == kind)
			return cause;
	}
	return NULL;
}
