// SPDX-License-Identifier: GPL-2.0-only
#include "apply/apply.h"

#include <errno.h>
#include <math.h>
#include <unistd.h>

#include "advice/stages.h"
#include "apply/collapse.h"
#include "inspect/inspector.h"
#include "output/format.h"
#include "pagetable/vma_query.h"
#include "proc/headroom.h"
#include "util/lock.h"
#include "util/progress.h"
#include "util/signals.h"

/*
 * The default budget is this share of the headroom, and no budget may leave less than this share.
 * It is also the most of a tmpfs's free space that the holes of one VMA may take.
 */
#define HEADROOM_SHARE 0.25
/* The new huge page is charged before the old pages are freed; as much again is left spare. */
#define LEAST_HEADROOM (2 * HUGE_BYTES)
/* A process may have thousands of threads, so they are looked at only this often. */
#define PROCESS_CHECK_SECONDS 0.1
/* Each of these makes the kernel compact and reclaim in vain, or makes the process wait. */
#define MOST_FAILED_ALLOCATIONS 4
#define MOST_SLOW_COLLAPSES 3
#define SLOW_SECONDS 0.5

/* One process of the advice. */
struct subject {
	struct source *source;
	bool is_open; /* false once nothing may be done to it */
	struct memory_cgroup cgroup;
	u64 least_headroom;
	bool is_planned;
};

struct run {
	const struct apply_options *options;
	struct subject *subjects; /* as advice->processes */
	struct subject *subject; /* the one that the inspector is open for, or NULL */
	int pidfd; /* of that one */
	VECTOR(const struct advised_range *) ranges; /* the candidates, best first */
	const struct advice *advice;
	struct outcome *outcome;
	struct inspector inspector;
	struct thp_vma thp; /* a fresh copy, for the VMA that the inspector is in */
	struct pte_counts counts; /* of the range that was read last */
	u64 least_free_space; /* on the file system of that VMA */
	double process_checked_at;
	int failed_allocations;
	int slow_collapses;
};

static int check_threads(const struct process *process, const struct apply_options *options,
			 bool warns)
{
	int link = vma_query_open(process), err;
	struct vma_query threads;

	if (link < 0)
		return fail("--apply uses BPF to check that memory is safe to collapse, and %s",
			    failure_text());
	err = vma_query_threads(link, &threads);
	close(link);
	if (err || !threads.realtime_threads)
		return err;
	/* See collapse.h. */
	err = fail(
		"process %d has %u real-time thread%s, and each collapse can hold its mmap lock until they yield their CPUs%s",
		process->pid, threads.realtime_threads, plural(threads.realtime_threads),
		options->allows_realtime ? "" : "; add --allow-realtime to go ahead");
	if (!options->allows_realtime && !options->is_dry_run)
		return err;
	if (warns)
		log_note("warning: %s", failure_text());
	return 0;
}

static void subject_close(struct subject *subject)
{
	memory_cgroup_free(&subject->cgroup);
	subject->cgroup = (struct memory_cgroup){};
	subject->is_open = false;
}

static int subject_open(struct subject *subject, const struct process *process,
			const struct apply_options *options, bool warns)
{
	int pidfd = collapse_open(process);

	if (pidfd < 0)
		return FAILED;
	close(pidfd);
	subject->is_open = true;
	if (memory_cgroup_find(process, &subject->cgroup) && options->budget == NO_BUDGET)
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
	if (realtime_check_cpus(options->allows_realtime)) {
		if (!options->is_dry_run)
			return FAILED;
		log_note("warning: %s", failure_text());
	}
	/* Two would each spend the same headroom, and each claim the other's collapses. */
	if (!options->is_dry_run)
		lock_machine("waiting for another 'pagewalk advise --apply' to end");
	return 0;
}

static struct subject *subject_of(const struct run *run, const struct finding *finding)
{
	return &run->subjects[finding->process - run->advice->processes.at];
}

static int read_counts(void *data, const struct slice *slice)
{
	struct run *run = data;
	struct thp_pmd_range pmd_range;
	struct usage usage = {};

	if (slice->level != PW_PTE || slice->count != PW_ENTRIES)
		return 0;
	pmd_range = inspector_count(&run->inspector, slice, &run->thp);
	usage_add_slice(&usage, slice);
	run->counts = pte_counts_of(slice, &usage, &pmd_range);
	return 0;
}

/* Reads the part's VMA and pages again. Fails with the reason if they are no longer there. */
static int read_again(struct run *run, const struct finding *part)
{
	struct walker walker = {
		.range = { .start = part->start, .end = part->end },
		.slice = read_counts,
		.data = run,
	};
	const struct vma_query *query = &run->inspector.query;

	if (run->inspector.vma != part->vma) {
		free(run->thp.mount);
		free(run->thp.mount_flags);
		run->thp = *part->thp;
		run->thp.mount = run->thp.mount_flags = NULL;
		inspector_enter(&run->inspector, part->vma, &run->thp);
		run->least_free_space = file_view_free_space(&run->inspector.view) *
					(1 - HEADROOM_SHARE);
	}
	if (inspector_check_vma(&run->inspector, part->start, &run->thp))
		return FAILED;
	if (query->end < part->end)
		return fail("its mapping has been split");
	run->counts = (struct pte_counts){};
	if (walk_tables(run->subject->source, &walker))
		return FAILED;
	return run->counts.entries ? 0 : fail("it is no longer in 4K pages");
}

/* A collapse draws on one NUMA node, and shmem_charge() takes a file's holes from its tmpfs. */
static const char *lack_of_room(const struct run *run)
{
	const struct inspector *inspector = &run->inspector;
	u64 holes = (PW_ENTRIES - run->counts.filled) * PAGE_BYTES;

	if (inspector->nodes->nodes > 1 && !node_has_headroom(inspector->node))
		return "its NUMA node has too little free memory, or is outside pagewalk's own cpuset";
	if (run->thp.backing == BACKING_SHMEM && holes &&
	    file_view_free_space(&inspector->view) < run->least_free_space + holes)
		return "filling its holes would take over a quarter of what is free on its tmpfs";
	return NULL;
}

/* Judges the part as it is now, by the same rules, and brings its cost up to date. */
static struct attempt check_again(struct run *run, struct advised_part *part)
{
	struct finding now;
	const char *lack;

	if (read_again(run, &part->finding))
		return (struct attempt){ .result = RESULT_CHANGED,
					 .detail = string_copy(failure_text()) };
	now = part_judge_again(part, &run->thp, &run->counts);
	if (!finding_is_recommended(&now) || !finding_is_collapsible(&now))
		return (struct attempt){ .result = RESULT_CHANGED,
					 .reasons = now.reasons,
					 .hazards = now.hazards };
	part->finding.cost = now.cost;
	lack = lack_of_room(run);
	if (lack)
		return (struct attempt){ .result = RESULT_LEFT, .detail = string_copy(lack) };
	return (struct attempt){ .result = RESULT_COLLAPSED };
}

static bool has_room(const struct run *run)
{
	u64 owed = run->options->is_dry_run ? outcome_spent(run->outcome) : 0;

	return memory_headroom(&run->subject->cgroup) >= run->subject->least_headroom + owed;
}

static enum stop check_process(struct run *run)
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
	if (has_moved || vma_query_threads(inspector->link, &inspector->threads))
		return STOP_MOVED;
	if (!options->is_dry_run &&
	    ((inspector->threads.realtime_threads && !options->allows_realtime) ||
	     realtime_check_cpus(options->allows_realtime)))
		return STOP_REALTIME;
	return STOP_NONE;
}

static void leave_subject(struct run *run)
{
	if (!run->subject)
		return;
	inspector_close(&run->inspector);
	close(run->pidfd);
	run->subject = NULL;
}

static int enter_subject(struct run *run, struct subject *subject)
{
	if (subject == run->subject)
		return 0;
	leave_subject(run);
	run->pidfd = collapse_open(&subject->source->process);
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

static enum stop reason_to_stop(struct run *run, struct subject *subject)
{
	if (signals_sleep_until(0))
		return STOP_INTERRUPTED;
	if (enter_subject(run, subject))
		return STOP_MOVED;
	if (!has_room(run))
		return STOP_NO_ROOM;
	if (run->failed_allocations >= MOST_FAILED_ALLOCATIONS)
		return STOP_NO_FRAMES;
	if (run->slow_collapses >= MOST_SLOW_COLLAPSES)
		return STOP_SLOW;
	return check_process(run);
}

/* The charge is read just around the call, so that little of the process's own growth is in it. */
static void collapse(struct run *run, const struct finding *part, struct attempt *attempt)
{
	const struct memory_cgroup *cgroup = &run->subject->cgroup;
	double charge = memory_cgroup_charge(cgroup), began = clock_now(), seconds, growth;
	struct outcome *outcome = run->outcome;

	if (collapse_pmd_range(run->pidfd, part->start))
		*attempt = (struct attempt){ .result = RESULT_REFUSED, .error = errno };
	seconds = clock_now() - began;
	growth = memory_cgroup_charge(cgroup) - charge;
	if (!isnan(growth))
		outcome->measured_bytes += fmin(fmax(growth, -(double)HUGE_BYTES), HUGE_BYTES);
	outcome->longest_seconds = fmax(outcome->longest_seconds, seconds);
	run->slow_collapses += seconds > SLOW_SECONDS;
	run->failed_allocations += attempt->error == ENOMEM;
	/* __collapse_huge_page_swapin() comes before the steps that can still fail. */
	if (attempt->error)
		outcome->swapped_in_bytes += run->counts.swapped * PAGE_BYTES;
	if (attempt->error == EBUSY)
		outcome->stop = STOP_REFUSED_CHARGE;
}

/* One process of several may exit or move, and the run goes on without it. */
static struct attempt check_part(struct run *run, struct advised_part *part)
{
	struct subject *subject = subject_of(run, &part->finding);
	enum stop stop;

	if (subject->is_open && !subject->is_planned)
		return (struct attempt){ .result = RESULT_OVER_BUDGET };
	stop = subject->is_open ? reason_to_stop(run, subject) : STOP_MOVED;
	if (stop == STOP_MOVED && run->advice->processes.count > 1) {
		subject_close(subject);
		return (struct attempt){
			.result = RESULT_CHANGED,
			.detail = string_copy(
				"its process has exited, or left the set or its cgroup"),
		};
	}
	run->outcome->stop = stop;
	return stop ? (struct attempt){ .result = RESULT_STOPPED } : check_again(run, part);
}

static void try_part(struct run *run, const struct finding *finding, struct advised_part part)
{
	struct outcome *outcome = run->outcome;
	struct attempt attempt = outcome_judge(outcome, &part.finding);

	if (!apply_ranges_hold(&run->options->ranges, &part.finding))
		return;
	if (attempt.result == RESULT_COLLAPSED)
		attempt = check_part(run, &part);
	/* Once more, with the cost as it is now. */
	if (attempt.result == RESULT_COLLAPSED)
		attempt = outcome_judge(outcome, &part.finding);
	if (attempt.result == RESULT_COLLAPSED && !outcome->is_dry_run)
		collapse(run, &part.finding, &attempt);
	outcome_add(outcome, finding, &part.finding, attempt);
	progress_show("collapsed %s; Ctrl-C ends it early",
		      human_bytes(outcome->paid.huge_pages * HUGE_BYTES).text);
}

/* Those that would be recommended but for a hazard are gone through too, to say why. */
static bool is_candidate(const struct finding *finding)
{
	return finding_is_recommended(finding) ||
	       (finding->hazards && !finding->is_cold && !(finding->reasons & WHY(SPARSE)));
}

static int best_first(const void *a, const void *b)
{
	return findings_best_first(*(void *const *)a, *(void *const *)b);
}

/* A process that fails a check ends the run before it begins, unless it is one that has exited. */
static int open_subjects(struct run *run, const struct selector *selector)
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

/* The default budget follows from the process that has the least room. */
static void set_budget(struct run *run)
{
	struct outcome *outcome = run->outcome;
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
	outcome->budget = run->options->budget;
	if (outcome->budget == NO_BUDGET)
		outcome->budget = least == NO_BUDGET ? 0 : least;
	if (outcome->is_dry_run || !is_charged)
		outcome->measured_bytes = NAN;
}

static char *planned_names(const struct run *run)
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
static void make_plan(struct run *run)
{
	struct outcome plan = *run->outcome;
	__autofree char *names = NULL;

	vector_for_each(range, &run->ranges) {
		struct subject *subject = subject_of(run, &(*range)->finding);

		vector_for_each(part, &(*range)->parts) {
			if (!subject->is_open ||
			    !apply_ranges_hold(&run->options->ranges, &part->finding) ||
			    outcome_judge(&plan, &part->finding).result != RESULT_COLLAPSED)
				continue;
			cost_add(&plan.paid, &part->finding.cost);
			subject->is_planned = true;
		}
	}
	names = planned_names(run);
	if (names && !plan.is_dry_run)
		log_note(
			"will collapse %s of %s into huge pages, at a cost of about %s, from a budget of %s",
			human_bytes(plan.paid.huge_pages * HUGE_BYTES).text, names,
			human_bytes(outcome_spent(&plan)).text, human_bytes(plan.budget).text);
}

static void carry_out(struct run *run)
{
	const struct advice *advice = run->advice;

	vector_for_each(range, &advice->ranges) {
		if (is_candidate(&range->finding))
			*vector_add(&run->ranges) = range;
	}
	array_sort(run->ranges.at, run->ranges.count, sizeof(void *), best_first);
	set_budget(run);
	make_plan(run);
	signals_hold();
	progress_begin();
	vector_for_each(range, &run->ranges) {
		vector_for_each(part, &(*range)->parts)
			try_part(run, &(*range)->finding, *part);
	}
	progress_clear();
	signals_release();
	leave_subject(run);
	free(run->thp.mount);
	free(run->thp.mount_flags);
	vector_free(&run->ranges);
}

int apply_run(const struct advice *advice, const struct selector *selector,
	      const struct apply_options *options, struct outcome *outcome)
{
	struct run run = {
		.options = options,
		.subjects = zalloc(advice->processes.count, sizeof(*run.subjects)),
		.advice = advice,
		.outcome = outcome,
	};
	int err = open_subjects(&run, selector);

	outcome->is_dry_run = options->is_dry_run;
	outcome->before = advice->usage;
	if (!err)
		carry_out(&run);
	for (size_t i = 0; i < advice->processes.count; i++)
		subject_close(&run.subjects[i]);
	free(run.subjects);
	return err;
}
