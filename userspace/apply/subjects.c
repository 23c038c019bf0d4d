// SPDX-License-Identifier: GPL-2.0-only
/* The checks of whole processes and of the machine: before a run, and during it. */
#include "apply/run.h"

#include <math.h>
#include <unistd.h>

#include "apply/madvise.h"
#include "output/format.h"
#include "pagetable/vma_query.h"
#include "proc/headroom.h"
#include "util/lock.h"
#include "util/signals.h"

/* A process may have thousands of threads, so they are looked at only this often. */
#define PROCESS_CHECK_SECONDS 0.1
/* Each of these makes the kernel compact and reclaim in vain, or makes the process wait. */
#define MOST_FAILED_ALLOCATIONS 4
#define MOST_SLOW_COLLAPSES 3

static bool will_collapse(const struct apply_options *options)
{
	return options->change == CHANGE_COLLAPSE || options->is_trial;
}

static int check_threads(const struct process *process, const struct apply_options *options,
			 bool warns)
{
	struct vma_query threads;
	int err;

	if (vma_query_require_lock())
		return fail("BPF must check that memory is safe to change, and %s", failure_text());
	err = vma_query_threads(process, &threads);
	if (err || !threads.realtime_threads)
		return err;
	/* See madvise.h. */
	err = fail("process %d has %u real-time thread%s, and each %s%s", process->pid,
		   threads.realtime_threads, plural(threads.realtime_threads),
		   will_collapse(options) ?
			   "collapse can hold its mmap lock until they yield their CPUs" :
			   "split makes their accesses to that page wait",
		   options->allows_realtime ? "" : "; add --allow-realtime to go ahead");
	if (!options->allows_realtime && !options->is_dry_run)
		return err;
	if (warns)
		log_note("warning: %s", failure_text());
	return 0;
}

void subject_close(struct subject *subject)
{
	memory_cgroup_free(&subject->cgroup);
	subject->cgroup = (struct memory_cgroup){};
	subject->is_open = false;
}

static int subject_open(struct subject *subject, const struct process *process,
			const struct apply_options *options, bool warns)
{
	int pidfd = madvise_open(process);

	if (pidfd < 0)
		return FAILED;
	close(pidfd);
	subject->is_open = true;
	if (memory_cgroup_find(process, &subject->cgroup) && options->budget == NO_BUDGET &&
	    will_collapse(options))
		failure_set("%s, so its memory limit is not known: give --budget", failure_text());
	else if (!check_threads(process, options, warns))
		return 0;
	subject_close(subject);
	return FAILED;
}

int apply_check(const struct process *process, const struct apply_options *options)
{
	struct subject subject = {};
	int err = subject_open(&subject, process, options, true);

	subject_close(&subject);
	return err;
}

int apply_begin(const struct apply_options *options)
{
	if (will_collapse(options) && realtime_check_cpus(options->allows_realtime)) {
		if (!options->is_dry_run)
			return FAILED;
		log_note("warning: %s", failure_text());
	}
	/* Two would each spend the same headroom, and each claim the other's collapses. */
	if (!options->is_dry_run)
		lock_machine("waiting for another pagewalk that changes page sizes to end");
	return 0;
}

int subjects_open(struct apply_run *run, const struct selector *selector)
{
	bool can_leave = selector_is_cgroup(selector);
	__autofree struct processes selected = can_leave ? selector_list(selector) :
							   (struct processes){};
	size_t count = run->advice->processes.count;
	struct sparse is_selected = {};
	int err = 0;

	vector_for_each(process, &selected)
		*sparse_at(&is_selected, process->pid) = true;
	for (size_t i = 0; i < count; i++) {
		struct subject *subject = &run->subjects[i];
		const struct process *process;

		*subject = (struct subject){ run->advice->processes.at[i].source };
		process = &subject->source->process;
		if (err || (can_leave && !*sparse_peek(&is_selected, process->pid)))
			continue;
		if (subject_open(subject, process, run->options, false) &&
		    (count == 1 || !process_has_exited(process)))
			err = FAILED;
	}
	sparse_free(&is_selected);
	return err;
}

static bool has_room(const struct apply_run *run)
{
	u64 owed = run->options->is_dry_run ? outcome_spent(run->outcome) : 0;

	return memory_headroom(&run->subject->cgroup) >= run->subject->least_headroom + owed;
}

static enum stop check_process(struct apply_run *run)
{
	const struct apply_options *options = run->options;
	struct inspector *inspector = &run->inspector;
	struct memory_cgroup cgroup;
	bool has_moved;

	if (clock_now() < run->process_checked_at + PROCESS_CHECK_SECONDS)
		return STOP_NONE;
	run->process_checked_at = clock_now();
	memory_cgroup_find(inspector->process, &cgroup);
	has_moved = cgroup.inode != run->subject->cgroup.inode;
	memory_cgroup_free(&cgroup);
	if (has_moved || vma_query_threads(inspector->process, &inspector->threads))
		return STOP_MOVED;
	if (!options->is_dry_run &&
	    ((inspector->threads.realtime_threads && !options->allows_realtime) ||
	     realtime_check_cpus(options->allows_realtime)))
		return STOP_REALTIME;
	return STOP_NONE;
}

void subject_leave(struct apply_run *run)
{
	if (!run->subject)
		return;
	inspector_close(&run->inspector);
	close(run->pidfd);
	run->subject = NULL;
}

static int open_inspector(struct apply_run *run, struct subject *subject)
{
	if (subject == run->subject)
		return 0;
	subject_leave(run);
	run->pidfd = madvise_open(&subject->source->process);
	if (run->pidfd < 0)
		return FAILED;
	if (inspector_open(&run->inspector, &subject->source->process, run->advice->nodes)) {
		close(run->pidfd);
		return FAILED;
	}
	run->inspector.checks_every_page = true;
	run->process_checked_at = -INFINITY;
	run->subject = subject;
	return 0;
}

enum stop subject_enter(struct apply_run *run, struct subject *subject)
{
	bool splits = run->outcome->change == CHANGE_SPLIT;

	if (!run->is_deaf && signals_sleep_until(0))
		return STOP_INTERRUPTED;
	/* What a trial has collapsed is split again even if the process has moved. */
	if (!(subject->is_open || (splits && run->is_repeat)) || open_inspector(run, subject))
		return STOP_MOVED;
	/* A split takes no memory, and waits for no other CPU. */
	if (splits)
		return STOP_NONE;
	if (!has_room(run))
		return STOP_NO_ROOM;
	if (run->failed_allocations >= MOST_FAILED_ALLOCATIONS)
		return STOP_NO_FRAMES;
	if (run->slow_collapses >= MOST_SLOW_COLLAPSES)
		return STOP_SLOW;
	return check_process(run);
}
