// SPDX-License-Identifier: GPL-2.0-only
#include "top/monitor.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "measure/pmu/self_test.h"
#include "pagetable/shmem_swap.h"
#include "proc/cgroup.h"
#include "util/left_out.h"
#include "util/progress.h"

static void forget_counts(struct overview *overview, const char *reason)
{
	struct profile kept = { .source = overview->whole.source,
				.levels = overview->whole.levels };

	profile_free(&overview->whole);
	overview->whole = kept;
	if (reason)
		profile_set_unavailable(&overview->whole, reason);
}

int monitor_open(struct monitor *monitor, const struct selector *selector, enum source_kind kind)
{
	struct source *self = source_open_pid(getpid(), kind);
	struct overview *overview = &monitor->overview;

	*monitor = (struct monitor){ .selector = selector };
	if (!self)
		return FAILED;
	overview->whole.source = self->kind;
	overview->whole.levels = self->facts.levels;
	source_close(self);
	pmu_discover(&monitor->pmu);
	if (!proc_is_ours())
		return fail(
			"cannot list processes: /proc shows another PID namespace; mount this one's, as 'unshare --mount-proc' does");
	return 0;
}

void monitor_close(struct monitor *monitor)
{
	counters_free(monitor->counters);
	pmu_free(&monitor->pmu);
	profile_free(&monitor->overview.whole);
	vector_free(&monitor->overview.processes);
}

void monitor_stop_counting(struct monitor *monitor, const char *reason)
{
	forget_counts(&monitor->overview, reason);
	overview_compute_rates(&monitor->overview);
	counters_free(monitor->counters);
	monitor->counters = NULL;
}

static void for_each_process(const struct monitor *monitor,
			     void (*visit)(const struct process *process, void *data), void *data)
{
	struct processes selected, known = {};
	struct selector selector;

	if (!monitor->selector) {
		process_for_each(visit, data);
		return;
	}
	selector = *monitor->selector;
	vector_for_each(entry, &monitor->overview.processes)
		*vector_add(&known) = entry->process;
	if (known.count)
		selector_keep(&selector, &known);
	selected = selector_list(&selector);
	vector_free(&known);
	vector_for_each(process, &selected)
		visit(process, data);
	vector_free(&selected);
}

static void track(const struct process *process, void *programs)
{
	programs_track(programs, process->pid, true);
}

int monitor_start_counting(struct monitor *monitor)
{
	struct programs_plan plan = { .selector = monitor->selector, .counts_only = true };
	struct programs *programs = NULL;

	self_test_counters(&monitor->pmu, SELF_TEST_TOTALS);
	/* With no misses to count, nothing should run at each context switch. */
	if (!self_test_require_counter(&monitor->pmu, EVENT_DTLB_LOAD))
		programs = programs_load(&monitor->pmu, &plan);
	if (!programs) {
		monitor_stop_counting(monitor, failure_text());
		return FAILED;
	}
	if (monitor->selector)
		for_each_process(monitor, track, programs);
	monitor->counters = counters_start(programs, METHOD_NONE, true);
	forget_counts(&monitor->overview, NULL);
	monitor->counted_since = clock_now();
	return 0;
}

struct process_scan {
	const struct overview *before;
	bool marks_newcomers;
	struct monitored_processes processes;
};

static void list_process(const struct process *process, void *data)
{
	struct process_scan *scan = data;
	const struct monitored_process *old = overview_find(scan->before, process->pid);
	struct monitored_process *entry = vector_add(&scan->processes);
	__autofree char *cgroup = memory_cgroup_path(process);

	/* A new name is the sign of an exec. */
	if (old && old->process.start_time == process->start_time &&
	    !strcmp(old->process.name, process->name))
		*entry = *old;
	entry->process = *process;
	entry->is_newcomer = !old && scan->marks_newcomers;
	if (cgroup)
		entry->cgroup = string_intern(cgroup);
}

/* On failure the entry keeps the usage that it had. */
static int read_layout(struct monitored_process *entry, enum source_kind kind)
{
	struct source *source = source_open_same(&entry->process, kind);
	struct usage usage;
	int err = source ? usage_read(source, &usage, NULL, NULL) : FAILED;

	err = err ?: shmem_swap_add_all(source, &usage);
	source_close(source);
	if (err)
		return err;
	entry->usage = usage;
	entry->read_at = clock_now();
	return 0;
}

static int stalest_first(const void *a, const void *b)
{
	return COMPARE(((const struct monitored_process *)a)->read_at,
		       ((const struct monitored_process *)b)->read_at);
}

/* BPF finds most newcomers itself. The changes that it reports are not needed, but fill a ring. */
static void track_listed(const struct monitor *monitor)
{
	if (!monitor->selector || !monitor->counters)
		return;
	programs_read_changes(monitor->counters->programs);
	vector_for_each(entry, &monitor->overview.processes)
		track(&entry->process, monitor->counters->programs);
}

void monitor_read_layouts(struct monitor *monitor, double seconds)
{
	struct overview *overview = &monitor->overview;
	struct process_scan scan = { .before = overview,
				     .marks_newcomers = monitor->selector && monitor->has_listed };
	double deadline = 0;

	for_each_process(monitor, list_process, &scan);
	vector_sort(&scan.processes, stalest_first);
	overview->processes.count = 0;
	progress_begin_group();
	vector_for_each(entry, &scan.processes) {
		/* New processes come first and are always read, as is at least one of the rest. */
		bool is_due = !deadline || clock_now() < deadline;

		if (entry->read_at && !deadline)
			deadline = clock_now() + seconds;
		if (is_due && read_layout(entry, overview->whole.source)) {
			bool has_gone = errno == ESRCH || errno == ENOENT;

			if (process_has_exited(&entry->process))
				continue;
			if (!has_gone)
				left_out_add_process(entry->process.pid, false);
		}
		*vector_add(&overview->processes) = *entry;
	}
	progress_end_group();
	vector_free(&scan.processes);
	overview_sort(&overview->processes);
	monitor->has_listed = true;
	track_listed(monitor);
	overview_compute_rates(overview);
}

void monitor_read_counts(struct monitor *monitor)
{
	struct overview *overview = &monitor->overview;
	double time = clock_now();

	if (!monitor->counters)
		return;
	forget_counts(overview, NULL);
	overview->whole.seconds = time - monitor->counted_since;
	monitor->counted_since = time;
	counters_read(monitor->counters, true, &overview->whole);
	if (counters_read_threads(monitor->counters, true, &overview->whole))
		forget_counts(overview, failure_text());
	overview->lacks_threads = programs_take_overflow(monitor->counters->programs,
							 OVERFLOW_THREADS);
	if (overview->lacks_threads)
		left_out_set("threads", 0, "BPF's table of them was full; the totals are whole");
	overview_compute_rates(overview);
}
