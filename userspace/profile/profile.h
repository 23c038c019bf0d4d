/* SPDX-License-Identifier: GPL-2.0-only */
/* The result of a measurement: counts, and samples attributed to VMAs and functions. */
#ifndef PROFILE_PROFILE_H
#define PROFILE_PROFILE_H

#include "bpf/flushes.h"
#include "bpf/misses.h"
#include "pagetable/pmd_ranges.h"
#include "proc/thp_events.h"
#include "profile/allocations.h"
#include "profile/stalls.h"
#include "symbols/unnamed.h"

/* Recordings store the values of the next four enums: add at the end only. */
enum method {
	METHOD_NONE,
	METHOD_PEBS,
	METHOD_IBS,
	METHOD_IP,
	METHOD_ACCESSED,
	METHOD_FAULTS,
	METHODS
};

/* The methods that sample through the PMU come first, in order of preference. */
#define PMU_METHODS (METHOD_IP + 1)

enum count_status {
	COUNT_UNAVAILABLE,
	COUNT_EXACT,
	COUNT_PARTIAL, /* it was multiplexed, or some CPUs lack it */
	COUNT_NEVER_RAN,
	COUNT_STATUSES
};

enum presence {
	VMA_MAPPED,
	VMA_UNMAPPED, /* its PMD ranges are as they were last seen */
	VMA_UNSEEN, /* it was mapped and unmapped between two walks */
	VMA_PRESENCES
};

enum clearing_way {
	WAY_MODULE,
	WAY_PAGE_IDLE,
	WAY_CLEAR_REFS,
	WAYS
};

extern const char *const method_names[METHODS];
extern const char *const event_names[EVENTS];
extern const char *const flush_names[FLUSH_REASONS];
extern const char *const clearing_way_names[WAYS];

struct count {
	enum count_status status;
	u64 value; /* as counted, never scaled */
	double running; /* the share of the time that it was counted for */
};

/* An event and the one that it is a share of, counted at the same time. */
struct ratio {
	u64 part;
	u64 whole; /* 0 if they were never counted together */
};

/* Returns the event that this one is a share of, for EVENT_WALKS_4K and later events. */
static inline enum event event_whole(enum event event)
{
	return event >= EVENT_LOAD_WALK_CYCLES ? EVENT_CYCLES : EVENT_DTLB_LOAD;
}

struct event_result {
	struct count count;
	char *reason; /* why it is not exact, or NULL */
	struct ratio ratio; /* walks by size to load walks, and walk cycles to cycles */
	u64 period; /* the mean of its samples' periods; 0 if it was not sampled */
	double sampled; /* the share of the time that its sampler ran; 0 if unknown */
	char *why_unsampled; /* why some or all CPUs did not sample it, or NULL */
	struct sample_totals samples;
	u64 batches[BATCHES]; /* the misses of all PMD ranges, by batch */
};

/* The samples in one PMD range, or in one 1G page. */
struct pmd_range_samples {
	u64 start;
	u64 end;
	u64 samples[SAMPLED_EVENTS];
	u64 misses[MISS_EVENTS][BATCHES]; /* that the samples stand for */
	u64 returns; /* cleared Accessed bits that were set again */
	double walks; /* page walks a second, estimated from the returns */
	/* Systematic error: how far the true rate may lie from walks, besides sampling error. */
	double walks_above;
	double walks_below;
	bool lower_bound; /* the bits were set again too fast to time */
};

/* The samples of one event that one function took in one PMD range, on one thread and stack. */
struct site {
	u64 address; /* within that range */
	u32 function; /* an index into profile->functions */
	pid_t tid; /* 0 if it is that of many short-lived processes */
	enum event event;
	u64 samples;
	u64 events; /* that they stand for */
	u32 stack; /* in profile->stacks */
};

DEFINE_VECTOR(sites, struct site);

/* One VMA of a tracked process: its layout and its samples. */
struct vma_profile {
	pid_t pid;
	struct vma vma;
	enum presence presence;
	bool is_untracked; /* its Accessed bits could not be cleared, so its misses are unknown */
	/* It may stand for the like VMAs of many short-lived processes: how many besides its own. */
	u32 more_processes;
	u32 more_mappings;
	struct pmd_ranges pmd_ranges;
	VECTOR(struct pmd_range_samples) sampled_ranges; /* in address order */
	struct sites sites;
	struct allocations allocations;
	VECTOR(struct variable) variables; /* the largest first */
};

struct thread {
	pid_t pid;
	pid_t tid;
	char name[16];
	struct count counts[EVENT_INSTRUCTIONS + 1];
};

struct function {
	char *name; /* NULL if there is no symbol */
	enum unnamed why_unnamed;
	char *vma_name;
	struct vma_label label; /* of that VMA */
	pid_t pid; /* 0 if several processes ran it */
	u64 samples[SAMPLED_EVENTS];
	u64 events[SAMPLED_EVENTS]; /* that the samples stand for */
};

/* The writes to clear_refs, during which a process can neither fault nor map memory. */
struct clearing_stalls {
	u64 count;
	double longest;
	/* Of the last one. These are not recorded. */
	double began;
	double wall_seconds;
	double cpu_seconds;
	double seconds; /* of all processes */
};

/* The TLB flushes that one thread caused while it did one thing. */
struct caused_flushes {
	struct flush_cause cause;
	struct flush_counts counts;
};

struct flush_causes {
	VECTOR(struct caused_flushes);
	bool is_known;
};

/* The figures of one page size. */
struct page_costs {
	bool has_faults;
	bool has_walks;
	char reason[160]; /* why either is missing */
	double fault_ns; /* CPU time to fault in 4K of anonymous memory, and to free it */
	/* What translation adds to a dependent load, when loads are spread over span_bytes. */
	double walk_ns;
	u64 reach_bytes; /* the memory that the TLB covers; span_bytes means at least that */
};

/* What a page walk costs at the size of a target's hot memory. */
struct hot_walk {
	u64 bytes; /* of that, in 4K pages */
	double ns; /* 0 if it was not timed */
	char reason[160];
};

/* What page walks and page faults cost on the machine. All zero means that it was not timed. */
struct calibration {
	struct page_costs small; /* 4K */
	struct page_costs huge; /* 2M */
	u64 span_bytes;
	struct hot_walk hot;
	double seconds;
};

/* One process of the target. */
struct profile_member {
	struct process process; /* its name is that of the last program that it ran */
	bool has_ended; /* before the measurement did */
	bool is_short_lived; /* it ended, as many others of its program did; not recorded */
	bool was_walked;
	struct usage usage; /* at its last walk */
};

struct profile {
	struct process process; /* the first, which names the target */
	enum source_kind source;
	unsigned int levels;
	struct usage usage; /* of that one and all that had not ended, with shared pages once */
	unsigned int processes;
	bool is_of_command; /* which has exited by the time that anything is shown */
	double seconds;
	enum method method;
	char *no_method; /* for METHOD_NONE: why, and what would give more */
	bool needs_clear_refs; /* that option would give more; not recorded */
	char *refusals[PMU_METHODS]; /* why each failed the self-test, or NULL */
	double self_test_seconds;
	/* kernel.perf_event_max_sample_rate, which the kernel lowers after slow NMIs. */
	u32 sample_rate_limit_before;
	u32 sample_rate_limit_after;
	u64 probes; /* Accessed bits that were cleared */
	enum clearing_way way; /* by which they were */
	struct clearing_stalls clears; /* since the start, even in an interval's profile */
	double stalled_share; /* the share of the probes' delays for which the target was stalled */
	double slowed_share; /* of its time after a clear, the most that went on setting bits again */
	u32 tlb_entries[PW_PUD + 1]; /* in the largest data TLB, by level; 0 if unknown */
	struct event_result events[EVENTS];
	bool has_flushes;
	bool lacks_broadcast_flushes;
	u64 flushes[FLUSH_REASONS];
	struct flush_causes flush_causes;
	struct stalls stalls;
	struct stacks stacks;
	struct thp_events thp_events; /* of the whole machine */
	bool has_cpu_time;
	double cpu_seconds; /* of all its threads, in user and kernel mode */
	bool has_first_touches;
	u64 first_touches; /* the page faults that huge pages could save */
	struct calibration calibration; /* see worth_costs_needed() */
	VECTOR(struct vma_profile) vmas; /* all of theirs, and others that have samples */
	VECTOR(struct profile_member) members; /* by PID */
	VECTOR(struct thread) threads;
	VECTOR(struct function) functions;
};

/* A ranking is a set of events, a bit for each. Faults are never mixed in. */
#define RANK_MISSES (1U << EVENT_DTLB_LOAD | 1U << EVENT_DTLB_STORE | 1U << EVENT_ITLB)
#define RANK_FAULTS (1U << EVENT_FAULTS)

void profile_free(struct profile *profile);
/* These return the one with this ID, or NULL. */
const struct profile_member *profile_member(const struct profile *profile, pid_t pid);
const struct thread *profile_thread(const struct profile *profile, pid_t tid);
/* Sorts the members and threads for those two, and finds the members that are short-lived. */
void profile_index(struct profile *profile);
/* Whether the VMA's layout is that at the end of the measurement, or at the first process's exit. */
bool profile_is_mapped(const struct profile *profile, const struct vma_profile *vma_profile);
/* Returns a new string that says why it has no name and how to get one, or NULL if it has one. */
char *profile_explain_unnamed(const struct profile *profile, const struct function *function);
/* Marks every event as unavailable, for this reason. */
void profile_set_unavailable(struct profile *profile, const char *reason);
/* Makes it as if nothing had been measured. */
void profile_disregard_misses(struct profile *profile);
/* Sorts them by address, and sums those that are the same. */
void sites_merge(struct sites *sites);
void vma_profile_free(struct vma_profile *vma_profile);
/*
 * Returns the sampled range that holds address. If there is none, it adds one, aligned to size and
 * clipped to the VMA.
 */
struct pmd_range_samples *vma_profile_range(struct vma_profile *vma_profile, u64 address, u64 size);

static inline bool count_is_known(const struct count *count)
{
	return count->status == COUNT_EXACT || count->status == COUNT_PARTIAL;
}

/* Returns the count scaled up to the whole time, or NAN if it is unknown. */
double count_estimate(const struct count *count);
/* Returns the method by which this profile measured the ranking's events. */
enum method profile_method(const struct profile *profile, unsigned int ranking);
/* Returns why misses were not sampled, for a profile whose method is METHOD_NONE. */
static inline const char *profile_why_unplaced(const struct profile *profile)
{
	return profile->no_method ?: "none were sampled";
}

/* Returns a new string: the name of the system call, or of the other context. */
char *flush_cause_name(const struct flush_cause *cause);

/* Adds misses to one batch of a sampled range, and to the profile's total for that batch. */
void profile_add_misses(struct profile *profile, struct pmd_range_samples *range, enum event event,
			int batch, double misses);

#endif
