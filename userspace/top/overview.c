// SPDX-License-Identifier: GPL-2.0-only
#include "top/overview.h"

#include <math.h>
#include <string.h>

static int by_pid(const void *a, const void *b)
{
	return COMPARE(((const struct monitored_process *)a)->process.pid,
		       ((const struct monitored_process *)b)->process.pid);
}

void overview_sort(struct monitored_processes *processes)
{
	vector_sort(processes, by_pid);
}

struct monitored_process *overview_find(const struct overview *overview, pid_t pid)
{
	struct monitored_process key = { .process.pid = pid };

	return vector_search(&overview->processes, &key, by_pid);
}

static bool is_open(const struct overview *overview, enum event event)
{
	return overview->whole.events[event].count.status != COUNT_UNAVAILABLE;
}

/* A thread whose counter never ran adds nothing, and makes the sum an estimate. */
static void add_thread(struct rates *rates, const struct thread *thread, double seconds)
{
	for (size_t event = 0; event < ARRAY_SIZE(rates->of); event++) {
		const struct count *count = &thread->counts[event];

		if (count_is_known(count))
			rates->of[event] = fmax(rates->of[event], 0) +
					   count_estimate(count) / seconds;
		rates->is_estimate |= count->status == COUNT_PARTIAL ||
				      count->status == COUNT_NEVER_RAN;
	}
}

static void set_rates(struct rates *rates, double value)
{
	for (size_t event = 0; event < ARRAY_SIZE(rates->of); event++)
		rates->of[event] = value;
}

void overview_compute_rates(struct overview *overview)
{
	/* Once the BPF map of threads is full, a thread that is not in it may still have run. */
	bool is_complete = !overview->lacks_threads;
	/* Time that went uncounted cannot always be traced to its thread. */
	bool is_estimate = !is_complete || overview_total(overview).is_estimate;

	vector_for_each(entry, &overview->processes) {
		bool was_watched = is_complete && !entry->is_newcomer;

		entry->rates.is_estimate = is_estimate;
		for (size_t event = 0; event < ARRAY_SIZE(entry->rates.of); event++)
			entry->rates.of[event] = was_watched && is_open(overview, event) ? 0 : NAN;
	}
	/*
	 * A process that did not run had no misses. One that ran is unknown until a thread adds a
	 * count.
	 */
	vector_for_each(thread, &overview->whole.threads) {
		struct monitored_process *entry = overview_find(overview, thread->pid);

		if (entry)
			set_rates(&entry->rates, NAN);
	}
	vector_for_each(thread, &overview->whole.threads) {
		struct monitored_process *entry = overview_find(overview, thread->pid);

		if (entry)
			add_thread(&entry->rates, thread, overview->whole.seconds);
	}
}

struct rates overview_total(const struct overview *overview)
{
	struct thread all = {};
	struct rates rates = {};

	for (size_t event = 0; event < ARRAY_SIZE(all.counts); event++)
		all.counts[event] = overview->whole.events[event].count;
	set_rates(&rates, NAN);
	add_thread(&rates, &all, overview->whole.seconds);
	return rates;
}

/* A rate that is unknown for some of the processes makes the sum an estimate. */
static void add_process(struct process_sum *sum, const struct monitored_process *entry)
{
	for (size_t event = 0; event < ARRAY_SIZE(sum->rates.of); event++) {
		double *rate = &sum->rates.of[event], more = entry->rates.of[event];

		sum->rates.is_estimate |= sum->processes && isnan(*rate) != isnan(more);
		if (!isnan(more))
			*rate = fmax(*rate, 0) + more;
	}
	sum->rates.is_estimate |= entry->rates.is_estimate;
	sum->processes++;
	if (!entry->read_at)
		return;
	sum->read_at = fmin(sum->read_at ?: INFINITY, entry->read_at);
	usage_add(&sum->usage, &entry->usage);
}

static int by_cgroup(const void *a, const void *b)
{
	const struct monitored_process *x = *(void *const *)a, *y = *(void *const *)b;

	return strcmp(x->cgroup ?: "", y->cgroup ?: "");
}

struct process_sums overview_sum_cgroups(const struct overview *overview)
{
	__autofree VECTOR(const struct monitored_process *) entries = {};
	struct process_sums sums = {};

	vector_for_each(entry, &overview->processes)
		*vector_add(&entries) = entry;
	array_sort(entries.at, entries.count, sizeof(void *), by_cgroup);
	vector_for_each(entry, &entries) {
		if (entry == entries.at || by_cgroup(entry - 1, entry)) {
			vector_add(&sums)->cgroup = (*entry)->cgroup;
			set_rates(&sums.at[sums.count - 1].rates, NAN);
		}
		add_process(&sums.at[sums.count - 1], *entry);
	}
	return sums;
}

static double if_open(const struct overview *overview, const struct rates *rates, enum event event)
{
	return is_open(overview, event) ? rates->of[event] : 0;
}

double overview_dtlb(const struct overview *overview, const struct rates *rates)
{
	return rates->of[EVENT_DTLB_LOAD] + if_open(overview, rates, EVENT_DTLB_STORE);
}

double overview_misses(const struct overview *overview, const struct rates *rates)
{
	return overview_dtlb(overview, rates) + if_open(overview, rates, EVENT_ITLB);
}
