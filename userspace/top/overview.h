/* SPDX-License-Identifier: GPL-2.0-only */
/* Every process at a glance: its layout, and its misses over an interval. */
#ifndef TOP_OVERVIEW_H
#define TOP_OVERVIEW_H

#include "profile/profile.h"

/* Events a second. */
struct rates {
	double of[EVENT_INSTRUCTIONS + 1]; /* NAN if unknown */
	bool is_estimate;
};

struct monitored_process {
	struct process process;
	const char *cgroup; /* from string_intern(); NULL if unknown */
	bool is_newcomer; /* it joined the target in this interval, perhaps unseen by BPF */
	double read_at; /* when usage was read, by clock_now(); 0 if it could not be */
	struct usage usage;
	struct rates rates;
};

DEFINE_VECTOR(monitored_processes, struct monitored_process);

/* Sums over processes, in which a page that they share counts in each. */
struct process_sum {
	const char *cgroup;
	size_t processes;
	double read_at; /* the earliest; 0 if none could be read */
	struct usage usage;
	struct rates rates;
};

DEFINE_VECTOR(process_sums, struct process_sum);

struct overview {
	struct monitored_processes processes; /* by PID */
	bool lacks_threads; /* BPF had no room for some */
	/* The counts of all together. Only source, levels, seconds, events and threads are used. */
	struct profile whole;
};

/* Returns the process with that PID, or NULL. */
struct monitored_process *overview_find(const struct overview *overview, pid_t pid);
void overview_sort(struct monitored_processes *processes);
/* Sets each process's rates from the counts of the threads. */
void overview_compute_rates(struct overview *overview);
/* Returns the rates of all together, which include processes that have exited. */
struct rates overview_total(const struct overview *overview);
/* Returns a sum for each cgroup that has processes of its own. */
struct process_sums overview_sum_cgroups(const struct overview *overview);

/* Returns dTLB misses a second: loads, plus stores if the CPU has an event for them. */
double overview_dtlb(const struct overview *overview, const struct rates *rates);
/* Returns all misses a second: dTLB misses, plus iTLB misses if the CPU counts them. */
double overview_misses(const struct overview *overview, const struct rates *rates);

#endif
