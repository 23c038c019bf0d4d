/* SPDX-License-Identifier: GPL-2.0-only */
/* The waits that paging caused in a target, and which of them is to blame. */
#ifndef PROFILE_STALLS_H
#define PROFILE_STALLS_H

#include "bpf/stalls.h"
#include "proc/thp_policy.h"
#include "proc/vma_label.h"

/* A shorter stall is not worth explaining. It is the default of --min. */
#define NOTABLE_STALL_SECONDS 0.001

extern const char *const stall_kind_names[STALL_KINDS];

struct stall_sum {
	struct stall_counts counts;
	u64 longest_ns;
};

struct stall_sums {
	struct stall_sum of[STALL_KINDS];
	char *why_untimed[STALL_KINDS]; /* NULL for a kind that was timed */
};

struct stall {
	struct stall_event event; /* began_ns counts from the start of the measurement */
	bool is_unfinished; /* it lasted to the end, so it took at least that long */
	char *function; /* NULL if it has no name */
	struct vma_label label; /* of a fault's address; it has no text if that is unknown */
	u32 stack; /* in the profile's stacks, as below */
};

/* A share of a kind's time, by the stacks that were sampled. */
struct stall_stack {
	enum stall_kind kind;
	u32 stack;
	pid_t pid;
	struct vma_label label;
	u64 ns;
};

/* The time of the stalls that ended in one stretch of the measurement. */
struct stall_slot {
	u64 ns[STALL_KINDS];
};

struct stalls {
	bool is_known;
	char *why_unknown; /* NULL if they were not asked for, or are older than this part */
	double began_at; /* in Unix time */
	double seconds;
	double min_seconds;
	struct stall_sums sums;
	VECTOR(struct stall_cause) causes; /* the most time first */
	VECTOR(struct stall) worst; /* of those that took min_seconds; the longest first */
	VECTOR(struct stall_stack) stacks;
	double slot_seconds;
	VECTOR(struct stall_slot) timeline;
	enum thp_mode defrag;
};

u64 stall_count(const struct stall_sum *sum);
/* Adds the counts and times, and leaves why_untimed alone. */
void stall_sums_add(struct stall_sums *sums, const struct stall_sums *more);
void stall_sums_copy_reasons(struct stall_sums *sums, char *const why_untimed[STALL_KINDS]);
void stall_sums_free(struct stall_sums *sums);
/* Of all kinds together. */
struct stall_sum stall_sums_total(const struct stall_sums *sums);
/* Of any stall, with the waits within it. */
u64 stalls_longest_ns(const struct stalls *stalls);
/* Drops the single stalls that are shorter. */
void stalls_raise_min(struct stalls *stalls, double seconds);
void stalls_free(struct stalls *stalls);

/* Its time, less a wait for a CPU that was most of it, which paging did not take from it. */
static inline u64 stall_paging_ns(const struct stall *stall)
{
	const struct stall_event *event = &stall->event;

	return event->ns -
	       (event->runnable_ns > event->ns / 2 ? MIN(event->runnable_ns, event->ns) : 0);
}

/* Whether it is long only because of such a wait. */
static inline bool stall_is_of_scheduler(const struct stall *stall)
{
	return stall_paging_ns(stall) < MIN(stall->event.ns, 1e9 * NOTABLE_STALL_SECONDS);
}

/* The longest single stall of this cause, by that time; or NULL. */
const struct stall *stalls_longest_of(const struct stalls *stalls, enum stall_kind cause);

/* Each is STALL_KINDS if no kind matters in that way. If both are, paging is not the cause. */
struct blame {
	enum stall_kind for_spikes; /* the cause of most of the time in notable stalls */
	enum stall_kind for_time; /* the kind that took most time, if all took much */
	u64 longest_spike_ns;
	bool is_blind; /* a kind that may well be the cause was not timed */
};

struct blame stalls_blame(const struct stalls *stalls);

static inline enum stall_kind blame_first(const struct blame *blame)
{
	return blame->for_spikes != STALL_KINDS ? blame->for_spikes : blame->for_time;
}

/* Returns the cause that took most of the kind's time, or NULL. */
const struct stall_cause *stalls_main_cause(const struct stalls *stalls, enum stall_kind kind);

#endif
