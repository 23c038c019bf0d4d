// SPDX-License-Identifier: GPL-2.0-only
/* The plan and the budget of a run, and its passes over the memory. */
#include "apply/run.h"

#include <math.h>

#include "output/format.h"
#include "pagetable/seen_pages.h"
#include "proc/headroom.h"
#include "util/progress.h"

/* The new huge page is charged before the old pages are freed; as much again is left spare. */
#define LEAST_HEADROOM (2 * HUGE_BYTES)

/* Only a sole mapper can split a page, and a file's pages are the whole machine's. */
static bool can_be_put_back(const struct finding *part)
{
	return part->thp->backing == BACKING_ANON ||
	       (part->thp->backing == BACKING_SHMEM && part->thp->shared_vmas == 1);
}

static struct attempt judge(const struct apply_run *run, const struct outcome *outcome,
			    const struct finding *part)
{
	if (run->options->is_trial && !can_be_put_back(part))
		return (struct attempt){
			.result = RESULT_LEFT,
			.detail = string_copy(
				"it is a file, or others map it too, so it could not be put back"),
		};
	return outcome_judge(outcome, part);
}

/* One process of several may exit or move, and the run goes on without it. */
static struct attempt change_part(struct apply_run *run, struct advised_part *part)
{
	struct subject *subject = subject_of(run, &part->finding);
	enum stop stop;

	if (subject->is_open && !subject->is_planned)
		return (struct attempt){ .result = RESULT_OVER_BUDGET };
	stop = subject_enter(run, subject);
	if (stop == STOP_MOVED && run->advice->processes.count > 1) {
		subject_close(subject);
		return (struct attempt){
			.result = RESULT_GONE,
			.detail = string_copy(
				"its process has exited, or left the set or its cgroup"),
		};
	}
	run->outcome->stop = stop;
	if (stop)
		return (struct attempt){ .result = RESULT_STOPPED };
	return run->outcome->change == CHANGE_SPLIT ? change_split(run, part) :
						      change_collapse(run, part);
}

static void try_piece(struct apply_run *run, struct piece *piece)
{
	struct outcome *outcome = run->outcome;
	struct advised_part part = piece->part;
	struct attempt attempt;

	/* What it cost has been paid. */
	if (run->is_repeat)
		part.finding.cost = (struct cost){ .entries_after = 1, .huge_pages = 1 };
	attempt = judge(run, outcome, &part.finding);
	if (attempt.result == RESULT_DONE)
		attempt = change_part(run, &part);
	piece->was_changed |= attempt.result == RESULT_DONE;
	outcome_add(outcome, piece->range, &part.finding, attempt);
	if (!run->options->is_trial)
		progress_show("%s %s; Ctrl-C ends it early",
			      outcome->change == CHANGE_SPLIT ? "split" : "collapsed",
			      human_bytes(outcome_changed_bytes(outcome)).text);
}

void apply_change(struct apply_run *run, enum change_kind change, struct outcome *outcome)
{
	outcome->change = change;
	outcome->budget = run->is_repeat ? count_from(run->spare_bytes) : run->plan.budget;
	outcome->is_dry_run = run->options->is_dry_run;
	outcome->measured_bytes = change == CHANGE_SPLIT ? NAN : run->plan.measured_bytes;
	outcome->before = run->advice->usage;
	run->outcome = outcome;
	run->failed_allocations = 0;
	run->slow_collapses = 0;
	vector_for_each(piece, &run->pieces) {
		if (piece->was_changed || !run->is_repeat)
			try_piece(run, piece);
	}
	subject_leave(run);
	run->spare_bytes += (double)outcome->freed_bytes - outcome_spent(outcome);
	run->is_repeat = true;
}

void apply_put_back(struct apply_run *run, struct outcome *outcome)
{
	run->is_deaf = true;
	apply_change(run, change_opposite(run->options->change), outcome);
	run->is_deaf = false;
}

/* The default budget follows from the process that has the least room. */
static void set_budget(struct apply_run *run)
{
	struct outcome *plan = &run->plan;
	u64 least = NO_BUDGET;
	bool is_charged = false;

	for (size_t i = 0; i < run->advice->processes.count; i++) {
		struct subject *subject = &run->subjects[i];
		u64 share;

		if (!subject->is_open)
			continue;
		share = memory_headroom(&subject->cgroup) * HEADROOM_SHARE;
		subject->least_headroom = MAX(LEAST_HEADROOM, share);
		least = MIN(least, share);
		is_charged |= !isnan(memory_cgroup_charge(&subject->cgroup));
	}
	plan->budget = run->options->budget;
	if (plan->budget == NO_BUDGET)
		plan->budget = least == NO_BUDGET ? 0 : least;
	if (run->options->is_dry_run || !is_charged)
		plan->measured_bytes = NAN;
	run->spare_bytes = plan->budget;
}

char *apply_planned_names(const struct apply_run *run)
{
	char *names = NULL;

	for (size_t i = 0; i < run->advice->processes.count; i++) {
		const struct process *process = &run->subjects[i].source->process;

		if (run->subjects[i].is_planned)
			string_append(&names, "%s%s (%d)", names ? ", " : "", process->name,
				      process->pid);
	}
	return names;
}

/* Marks the processes that the budget reaches. No other is touched, even if some is left over. */
static void make_plan(struct apply_run *run)
{
	run->plan.change = run->options->change;
	vector_for_each(piece, &run->pieces) {
		const struct finding *part = &piece->part.finding;
		struct subject *subject = subject_of(run, part);
		struct attempt attempt;

		if (!subject->is_open)
			continue;
		attempt = judge(run, &run->plan, part);
		subject->is_planned |= attempt.result == RESULT_DONE;
		outcome_add(&run->plan, piece->range, part, attempt);
	}
}

const struct outcome *apply_plan(const struct apply_run *run)
{
	return &run->plan;
}

struct apply_run *apply_open(const struct advice *advice, const struct selector *selector,
			     const struct apply_options *options)
{
	struct apply_run *run = zalloc(1, sizeof(*run));

	*run = (struct apply_run){
		.options = options,
		.advice = advice,
		.subjects = zalloc(advice->processes.count, sizeof(*run->subjects)),
	};
	if (subjects_open(run, selector)) {
		apply_close(run);
		return NULL;
	}
	pieces_list(run);
	set_budget(run);
	make_plan(run);
	return run;
}

void apply_close(struct apply_run *run)
{
	if (!run)
		return;
	for (size_t i = 0; i < run->advice->processes.count; i++)
		subject_close(&run->subjects[i]);
	free(run->subjects);
	free(run->thp.mount);
	free(run->thp.mount_flags);
	vector_free(&run->pieces);
	outcome_free(&run->plan);
	free(run);
}

static int add_usage(const struct source *target, struct seen_pages *seen, struct usage *sum)
{
	struct source *fresh = source_reopen(target);
	struct walker walker = seen ? seen_pages_walker(seen, sum) : (struct walker){};
	struct usage own = {};
	int err = FAILED;

	if (fresh)
		err = seen ? walk_tables(fresh, &walker) : usage_read(fresh, sum, NULL, NULL);

	err = err ?: shmem_swap_add_all(fresh, &own);
	usage_add_shared_swap(sum, &own);
	source_close(fresh);
	return err;
}

int apply_read_usage(const struct apply_run *run, struct usage *usage)
{
	bool is_set = run->advice->processes.count > 1;
	struct seen_pages seen = {};
	int err = FAILED;

	*usage = (struct usage){};
	vector_for_each(process, &run->advice->processes) {
		if (!add_usage(process->source, is_set ? &seen : NULL, usage))
			err = 0;
		else if (is_set)
			source_leave_out(process->source);
	}
	seen_pages_free(&seen);
	return err;
}
