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
	vector_free(&stalls->stacks);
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

const struct stall *stalls_longest_of(const struct stalls *stalls, enum stall_kind cause)
{
	const struct stall *longest = NULL;

	vector_for_each(stall, &stalls->worst) {
		if (stall->event.cause == cause &&
		    (!longest || stall_paging_ns(stall) > stall_paging_ns(longest)))
			longest = stall;
	}
	return longest;
}

/* The sleep over memory.high follows reclaim at that limit. */
static bool is_blind(const struct stalls *stalls)
{
	char *const *why = stalls->sums.why_untimed;

	vector_for_each(cause, &stalls->causes) {
		if (cause->culprit.is_at_limit && why[STALL_THROTTLE])
			return true;
	}
	return why[STALL_FAULT] || why[STALL_MMAP_LOCK];
}

struct blame stalls_blame(const struct stalls *stalls)
{
	double notable_ns = 1e9 * fmax(stalls->min_seconds, NOTABLE_STALL_SECONDS), all_ns = 0;
	struct blame blame = { .for_time = STALL_KINDS, .is_blind = is_blind(stalls) };
	u64 in_spikes[STALL_KINDS] = {}, in_all[STALL_KINDS], longest_seen_ns = 0;

	vector_for_each(stall, &stalls->worst) {
		u64 ns = stall_paging_ns(stall);

		all_ns -= stall->event.ns - ns;
		longest_seen_ns = MAX(longest_seen_ns, stall->event.ns);
		if (ns < notable_ns)
			continue;
		in_spikes[stall->event.cause] += ns;
		blame.longest_spike_ns = MAX(blame.longest_spike_ns, ns);
	}
	for (int kind = 0; kind < STALL_KINDS; kind++) {
		const struct stall_sum *sum = &stalls->sums.of[kind];

		in_all[kind] = sum->counts.ns;
		all_ns += sum->counts.ns;
		/* Its event was lost. */
		if (sum->longest_ns >= notable_ns && sum->longest_ns > longest_seen_ns) {
			in_spikes[kind] += sum->longest_ns;
			blame.longest_spike_ns = MAX(blame.longest_spike_ns, sum->longest_ns);
		}
	}
	blame.for_spikes = largest(in_spikes);
	if (all_ns >= fmax(1e9 * NOTABLE_SHARE * stalls->seconds, notable_ns))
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
