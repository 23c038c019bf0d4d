/* SPDX-License-Identifier: GPL-2.0-only */
/* What a measurement found: counts, and samples placed in the layout. */
#ifndef ANALYSIS_PROFILE_H
#define ANALYSIS_PROFILE_H

#include "analysis/layout.h"
#include "bpf/misses.h"

/* Recordings store the values of these three: add at the end only. */
enum method {
	METHOD_NONE,
	METHOD_PEBS,
	METHOD_IBS,
	METHOD_IP,
	METHOD_ACCESSED,
	METHOD_FAULTS,
	METHODS
};

enum count_status {
	COUNT_UNAVAILABLE,
	COUNT_EXACT,
	COUNT_PARTIAL, /* it shared a counter, or some CPUs lack it */
	COUNT_NEVER_RAN,
	COUNT_STATUSES
};

enum presence {
	SITE_MAPPED,
	SITE_UNMAPPED, /* its chunks are as they were last seen */
	SITE_UNSEEN, /* it came and went between two walks */
	SITE_PRESENCES
};

extern const char *const method_names[METHODS];
extern const char *const event_names[EVENTS];
extern const char *const flush_names[FLUSH_REASONS];

struct count {
	enum count_status status;
	u64 value; /* as counted, never scaled */
	double running; /* the share of the time that it was counted for */
};

struct event_result {
	struct count count;
	char *reason; /* why it is not exact, or NULL */
	u64 period; /* of its samples; 0 if it was not sampled */
	struct sample_totals samples;
};

/* What was found in a 2M stretch, or in a 1G page. */
struct spot {
	u64 start;
	u64 end;
	u64 samples[SAMPLED_EVENTS];
	u64 returns; /* Accessed bits that came back */
	double walks; /* a second, estimated from those */
	bool lower_bound; /* they came back too fast to time */
};

/* A mapping of one of the processes. */
struct site {
	pid_t pid;
	struct mapping mapping;
	enum presence presence;
	struct chunks chunks;
	VECTOR(struct spot) spots; /* in address order */
};

struct thread {
	pid_t pid;
	pid_t tid;
	char name[16];
	struct count counts[EVENT_INSTRUCTIONS + 1];
};

struct function {
	char *name; /* NULL if there is no symbol */
	char *mapping;
	u64 samples[SAMPLED_EVENTS];
};

struct profile {
	struct process process; /* the target, or the command itself */
	enum source_kind source;
	unsigned int levels;
	struct usage usage; /* of that process, at the end */
	unsigned int processes;
	double seconds;
	enum method method;
	char *no_method; /* for METHOD_NONE: why, and what would give more */
	u64 probes; /* Accessed bits that were cleared */
	u32 tlb_entries[PW_PUD + 1]; /* in the largest data TLB, by level; 0 if unknown */
	struct event_result events[EVENTS];
	bool has_flushes;
	u64 flushes[FLUSH_REASONS];
	VECTOR(struct site) sites; /* all of that process, and others with spots */
	VECTOR(struct thread) threads;
	VECTOR(struct function) functions;
};

/* A ranking is a set of events, a bit for each. Faults are never mixed in. */
#define RANK_MISSES (1U << EVENT_DTLB_LOAD | 1U << EVENT_DTLB_STORE | 1U << EVENT_ITLB)
#define RANK_FAULTS (1U << EVENT_FAULTS)

void profile_free(struct profile *profile);
void site_free(struct site *site);
/* The spot that holds address, which is made, to cover size, if it is new. */
struct spot *site_spot(struct site *site, u64 address, u64 size);

static inline bool count_is_known(const struct count *count)
{
	return count->status == COUNT_EXACT || count->status == COUNT_PARTIAL;
}

/* Scaled up to the whole time; NAN if unknown. */
double count_estimate(const struct count *count);
/* How a ranking is measured in this profile. */
enum method profile_method(const struct profile *profile, unsigned int ranking);
/* Why that is METHOD_NONE for misses. */
static inline const char *profile_why_unplaced(const struct profile *profile)
{
	return profile->no_method ?: "none were sampled";
}

/* How many events these samples of each event stand for. */
double profile_weigh(const struct profile *profile, unsigned int ranking,
		     const u64 samples[SAMPLED_EVENTS]);

#endif
