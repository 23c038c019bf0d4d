// SPDX-License-Identifier: GPL-2.0-only
#include "measure/follow/follower.h"

#include <errno.h>
#include <math.h>
#include <search.h>
#include <stdio.h>
#include <string.h>

#include "symbols/symbols.h"
#include "util/left_out.h"
#include "util/progress.h"

/* The seconds between walks of a process start small, for short-lived ones, and then double. */
#define FIRST_GAP 0.01
#define GAP 0.25
/* For a command whose layout cannot be read at its exit, and whose children no BPF announces. */
#define CLOSE_GAP 0.04

/* The most that each duty takes of the time, however large or many the processes. */
static const double duty_shares[DUTIES] = {
	[DUTY_NEW] = 0.2,
	[DUTY_WALK] = 0.03,
	[DUTY_SEARCH] = 0.01,
};

static bool is_command(const struct follower *follower, const struct tracked_process *tracked)
{
	return follower->is_command && tracked == follower_first(follower);
}

static double longest_gap(const struct follower *follower)
{
	return follower->is_command && follower->tracker.kind == SOURCE_PAGEMAP ? CLOSE_GAP : GAP;
}

static void renew(struct tracked_process *tracked, double delay)
{
	tracked->gap = FIRST_GAP;
	tracked->next_walk = clock_now() + delay;
}

static struct tracked_process *find_live(const struct follower *follower, pid_t pid)
{
	struct tracked_process *tracked = tracker_find(&follower->tracker, pid);

	return tracked && !tracked->is_final ? tracked : NULL;
}

static struct tracked_process *add(struct follower *follower, const struct process *process)
{
	struct tracked_process *tracked = tracker_add(&follower->tracker, process);

	tracked->live_index = follower->live.count;
	*vector_add(&follower->live) = tracked;
	renew(tracked, FIRST_GAP);
	return tracked;
}

/* A command keeps its source, for the walk after its exit. */
static void depart(struct follower *follower, struct tracked_process *tracked)
{
	if (is_command(follower, tracked)) {
		tracked->next_walk = INFINITY;
		return;
	}
	tracker_finish(&follower->tracker, tracked);
	follower->live.at[tracked->live_index] = follower->live.at[--follower->live.count];
	follower->live.at[tracked->live_index]->live_index = tracked->live_index;
}

/* An exec makes a new mm. If it cannot be held, the last walk before the exit stands. */
static void hold_command(struct follower *follower, struct tracked_process *tracked)
{
	u64 table;

	if (source_read_top(tracked->source, &table) || table == follower->held_table)
		return;
	follower->held_table = table;
	mm_hold_take(&follower->hold, &tracked->process);
}

static void report_walk(struct follower *follower, struct tracked_process *tracked,
			struct walk walk)
{
	walk.source = tracked->source;
	walk.usage = &tracked->usage;
	walk.is_first_process = tracked == follower_first(follower);
	if (follower->on_walk)
		tracked->is_kept |= follower->on_walk(follower->data, &walk);
}

/* A walk also fails during an exec, so a process that still exists is tried again later. */
static int walk(struct follower *follower, struct tracked_process *tracked, struct seen_pages *seen,
		bool is_last)
{
	int err = tracker_walk(&follower->tracker, tracked, seen), cause = errno;

	tracked->next_walk = clock_now() + tracked->gap;
	tracked->gap = MIN(2 * tracked->gap, longest_gap(follower));
	if (!err && is_command(follower, tracked))
		hold_command(follower, tracked);
	if (!err)
		report_walk(follower, tracked,
			    (struct walk){ .is_last = is_last, .is_last_of_set = seen });
	else if (process_has_exited(&tracked->process))
		depart(follower, tracked);
	else
		errno = cause;
	return err;
}

/* Finds what BPF does not report: a move between cgroups, or a new name without an exec. */
static void search(struct follower *follower)
{
	__autofree struct processes found = selector_list(&follower->selector);

	vector_for_each(tracked, &follower->live)
		(*tracked)->is_listed = false;
	vector_for_each(process, &found) {
		struct tracked_process *tracked = find_live(follower, process->pid);

		if (!tracked) {
			tracked = add(follower, process);
			tracked->gap = longest_gap(follower);
		}
		tracked->is_listed = true;
		if (follower->programs)
			programs_track(follower->programs, process->pid, true);
	}
	for (size_t i = follower->live.count; selector_is_cgroup(&follower->selector) && i--;) {
		struct tracked_process *tracked = follower->live.at[i];

		if (tracked->is_listed)
			continue;
		if (follower->programs)
			programs_track(follower->programs, tracked->process.pid, false);
		depart(follower, tracked);
	}
}

/* CPU time is charged, so that waiting for a CPU on a busy machine does not put off later walks. */
static void charge(struct follower *follower, enum duty duty, double cpu_before, double least)
{
	double spent = process_cpu_seconds(getpid()) - cpu_before;

	follower->ready_at[duty] = clock_now() + fmax(spent / duty_shares[duty] - spent, least);
}

const struct source *follower_any_source(const struct follower *follower)
{
	vector_for_each(tracked, &follower->live) {
		if ((*tracked)->source)
			return (*tracked)->source;
	}
	return NULL;
}

int follower_start(struct follower *follower, bool is_instant)
{
	search(follower);
	if (!follower->live.count && follower->selector.process.pid)
		return fail("process %d has exited", follower->selector.process.pid);
	if (!follower->live.count)
		return fail("every process of the target has exited");
	if (is_instant)
		return 0;
	if (follower->is_command)
		renew(follower_first(follower), 0);
	/* One that has just exited is no reason to give up on the others. */
	progress_begin_group();
	vector_for_each(tracked, &follower->tracker.processes)
		walk(follower, *tracked, NULL, false);
	progress_end_group();
	return follower_any_source(follower) ? 0 : FAILED;
}

static int by_address(const void *a, const void *b)
{
	return COMPARE((uintptr_t)a, (uintptr_t)b);
}

/* The first walk may come too late, and a container's files can be opened only while it runs. */
static void hold_new_program(struct follower *follower, const struct process *known)
{
	const char *name = string_intern(known->name);
	struct source source = {};

	if (tfind(name, &follower->programs_held, by_address))
		return;
	if (!process_open(known->pid, &source.process) &&
	    !vmas_read(&source.process, &source.vmas)) {
		symbols_hold_files(&follower->tracker.symbols, &source);
		alloc_or_die(tsearch(name, &follower->programs_held, by_address));
	}
	vmas_free(&source.vmas);
}

void follower_take_changes(struct follower *follower)
{
	programs_read_changes(follower->programs);
	vector_for_each(change, &follower->programs->changes) {
		struct tracked_process *tracked = find_live(follower, change->pid);

		if (change->change == CHANGE_NONE)
			continue;
		if (change->change == CHANGE_LEFT) {
			if (tracked)
				depart(follower, tracked);
			continue;
		}
		/* A walk may have found the process gone before its exec was read here. */
		if (!tracked && change->change == CHANGE_EXECED)
			tracked = tracker_find(&follower->tracker, change->pid);
		tracked = tracked ?: add(follower, &(struct process){ .pid = change->pid });
		snprintf(tracked->process.name, sizeof(change->name), "%s", change->name);
		renew(tracked, FIRST_GAP);
		/* Its new mm must be held before it can exit. */
		if (is_command(follower, tracked))
			walk(follower, tracked, NULL, false);
		else if (!tracked->is_final)
			hold_new_program(follower, &tracked->process);
	}
}

void follower_attach(struct follower *follower, struct programs *programs)
{
	follower->programs = programs;
	if (programs && selector_is_set(&follower->selector) && !follower->is_command)
		search(follower);
	follower->ready_at[DUTY_SEARCH] = clock_now() + longest_gap(follower);
}

static enum duty duty_of(const struct tracked_process *tracked)
{
	return tracked->gap < GAP || !tracked->was_walked ? DUTY_NEW : DUTY_WALK;
}

static double due_at(const struct follower *follower, const struct tracked_process *tracked)
{
	return fmax(tracked->next_walk, follower->ready_at[duty_of(tracked)]);
}

/* Of those that are due together, the one that has waited longest comes first. */
static struct tracked_process *next_to_walk(const struct follower *follower)
{
	struct tracked_process *next = NULL;

	vector_for_each(tracked, &follower->live) {
		if (!next || (COMPARE(due_at(follower, *tracked), due_at(follower, next)) ?:
				      COMPARE((*tracked)->next_walk, next->next_walk)) < 0)
			next = *tracked;
	}
	return next;
}

double follower_step(struct follower *follower)
{
	struct tracked_process *next;
	double began, cpu;

	if (follower->programs)
		follower_take_changes(follower);
	follower->settled = follower->tracker.ended.count;
	/* BPF sees every descendant, and a single process has nothing to find. */
	if (follower->selector.process.pid &&
	    (follower->programs || !follower->selector.has_descendants))
		follower->ready_at[DUTY_SEARCH] = INFINITY;
	began = clock_now();
	cpu = process_cpu_seconds(getpid());
	next = next_to_walk(follower);
	if (began >= follower->ready_at[DUTY_SEARCH]) {
		search(follower);
		charge(follower, DUTY_SEARCH, cpu, longest_gap(follower));
	} else if (next && began >= due_at(follower, next)) {
		enum duty duty = duty_of(next);

		walk(follower, next, NULL, false);
		charge(follower, duty, cpu, 0);
	}
	next = next_to_walk(follower);
	return fmin(next ? due_at(follower, next) : INFINITY, follower->ready_at[DUTY_SEARCH]);
}

static void walk_last(struct follower *follower, struct tracked_process *tracked,
		      struct seen_pages *seen)
{
	if (!walk(follower, tracked, seen, true) || tracked->is_final)
		return;
	if (!is_command(follower, tracked)) {
		/* The walk fails during an exec. */
		if (walk(follower, tracked, seen, true) && !tracked->is_final)
			left_out_add_process(tracked->process.pid, errno == ESRCH);
		return;
	}
	if (!tracker_walk_remains(&follower->tracker, tracked, seen))
		report_walk(follower, tracked,
			    (struct walk){
				    .is_last = true, .is_last_of_set = seen, .is_at_exit = true });
}

int follower_finish(struct follower *follower)
{
	struct seen_pages seen = {};
	bool are_several;

	if (follower->programs)
		follower_take_changes(follower);
	are_several = follower->live.count > 1 || follower_first(follower)->is_final;
	for (size_t i = 0; i < follower->tracker.processes.count; i++) {
		struct tracked_process *tracked = follower->tracker.processes.at[i];

		if (!tracked->is_final)
			walk_last(follower, tracked, are_several ? &seen : NULL);
	}
	seen_pages_free(&seen);
	mm_hold_release(&follower->hold);
	return follower->tracker.levels ? 0 : FAILED;
}

void follower_free(struct follower *follower)
{
	tdestroy(follower->programs_held, tree_keep);
	mm_hold_release(&follower->hold);
	vector_free(&follower->live);
	tracker_free(&follower->tracker);
}
