// SPDX-License-Identifier: GPL-2.0-only
#include "measure/measure.h"

#include <math.h>
#include <string.h>

#include "measure/accessed/accessed.h"
#include "measure/accessed/state.h"
#include "measure/follow/samples.h"
#include "measure/follow/task_events.h"
#include "measure/method.h"
#include "measure/pmu/self_test.h"
#include "measure/stacks/watch.h"
#include "measure/stalls/watch.h"
#include "util/left_out.h"
#include "util/progress.h"
#include "util/signals.h"

/* The samples of ended processes are summed when this many have ended. */
#define ENDS_BETWEEN_SUMS 256
/* In seconds. Samples must not fill their map meanwhile. */
#define LONGEST_WAIT 0.25

struct run {
	struct measurement *plan;
	struct follower follower;
	struct pmu pmu;
	struct method_choice choice;
	struct programs *programs; /* NULL if BPF did not load */
	struct counters *counters; /* NULL if nothing is counted; no_counters then says why */
	struct task_events *task_events; /* in the place of those two, with no privilege */
	char *no_counters;
	u32 sample_rate_limit;
	struct accessed_sampler *sampler;
	struct stall_watch *stalls; /* NULL if they are not timed; no_stalls then says why */
	char *no_stalls;
	struct stack_watch *stacks; /* NULL unless they were asked for */
	struct sample_store samples;
	struct short_lived short_lived;
	double started;
	double last_interval;
	struct thp_events thp_at_start;
	struct thp_events thp_at_interval;
};

/* Even with a duration of 0, a command runs on, so that its layout is read at exit. */
static bool is_instant(const struct measurement *plan)
{
	return !plan->seconds && !plan->command;
}

/* Fails only if a method was asked for that cannot then work. */
static int start_task_events(struct run *run)
{
	run->task_events = task_events_start(&run->pmu, &run->follower, run->choice.method,
					     &run->samples);
	if (run->task_events)
		return 0;
	run->no_counters = string_copy(failure_text());
	return run->choice.method == METHOD_NONE ? 0 : FAILED;
}

/* If BPF did not load, that was the last failure. */
static int open_stalls(struct run *run)
{
	struct measurement *plan = run->plan;

	if (!plan->seconds)
		failure_set("--duration is 0");
	else if (plan->kind == SOURCE_PAGEMAP)
		failure_set("timing them takes BPF, which needs root");
	else if (run->programs)
		run->stalls = stall_watch_open(run->programs,
					       &follower_any_source(&run->follower)->facts,
					       &run->follower.selector, plan->min_stall_seconds);
	if (run->stalls)
		return 0;
	run->no_stalls = string_copy(failure_text());
	return plan->times_only_stalls ? fail("stalls are unavailable: %s", run->no_stalls) : 0;
}

static int start_measuring(struct run *run)
{
	struct measurement *plan = run->plan;
	bool counts_nothing = !plan->seconds || plan->times_only_stalls;
	struct programs_plan programs = { .selector = &run->follower.selector,
					  .counts_only = counts_nothing,
					  .tracks_only = counts_nothing,
					  .takes_stacks = plan->takes_stacks };
	bool uses_bpf = plan->kind != SOURCE_PAGEMAP;
	struct method_search search = {
		.pmu = &run->pmu,
		.target = follower_any_source(&run->follower),
		.leaves = tracker_most_leaves(&run->follower.tracker),
		.is_ours = plan->command,
		.claims = true,
		.allows_clear_refs = plan->allows_clear_refs,
	};

	if (!is_instant(plan) && uses_bpf)
		run->programs = programs_load(&run->pmu, &programs);
	if (!run->programs && uses_bpf && !counts_nothing)
		run->no_counters = string_copy(failure_text());
	if (plan->takes_stacks && !run->programs)
		return fail("stacks are unavailable: %s",
			    uses_bpf ? failure_text() : "taking them needs BPF, and so root");
	if (plan->times_stalls && open_stalls(run))
		return FAILED;
	if (counts_nothing) {
		run->choice.why_unsampled = string_copy(plan->seconds ? "only stalls were timed" :
									"--duration is 0");
		run->no_counters = string_copy(run->choice.why_unsampled);
		follower_attach(&run->follower, run->programs);
		return 0;
	}
	run->sample_rate_limit = multiplex_max_sample_rate();
	if (!run->no_counters)
		self_test_counters(&run->pmu, SELF_TEST_SHORT);
	search.programs = run->programs;
	search.why_no_programs = run->no_counters;
	if (method_choose(&search, plan->method, &run->choice))
		return FAILED;
	follower_attach(&run->follower, run->programs);
	if (run->programs)
		run->counters = counters_start(run->programs,
					       run->choice.samples_code ? METHOD_IP :
									  run->choice.method,
					       false);
	if (!uses_bpf && start_task_events(run))
		return FAILED;
	if (run->choice.method == METHOD_ACCESSED)
		run->sampler = accessed_sampler_new(run->choice.clearing);
	return 0;
}

static int start(struct run *run)
{
	struct measurement *plan = run->plan;
	struct follower *follower = &run->follower;

	signals_hold();
	if (plan->command && launch_start(&plan->launch, plan->command, plan->stdio))
		return FAILED;
	signals_defer(plan->launch.pid);
	*follower = (struct follower){
		.selector = plan->command ? (struct selector){ .has_descendants = true } :
					    *plan->selector,
		.is_command = plan->command,
		.on_walk = plan->on_walk,
		.data = plan->data,
		.tracker.kind = plan->kind,
		.tracker.skips_tables = plan->skips_tables || plan->times_only_stalls,
		.tracker.skips_vmas = plan->skips_tables && is_instant(plan),
	};
	if ((plan->command && process_open(plan->launch.pid, &follower->selector.process)) ||
	    follower_start(follower, is_instant(plan)) || start_measuring(run)) {
		if (plan->command)
			launch_abort(&plan->launch);
		return FAILED;
	}
	if (is_instant(plan) && plan->fresh_sources)
		tracker_offer(&follower->tracker, plan->fresh_sources);
	if (plan->takes_stacks)
		run->stacks = stack_watch_new(follower,
					      run->stalls ? stall_watch_paces(run->stalls) : NULL);
	if (plan->seconds)
		run->thp_at_start = thp_events_read();
	run->thp_at_interval = run->thp_at_start;
	if (run->stalls)
		stall_watch_start(run->stalls);
	run->started = clock_now();
	run->last_interval = run->started;
	if (plan->command)
		launch_release(&plan->launch);
	return 0;
}

static void describe_method(struct run *run, struct profile *profile)
{
	if (profile_method(profile, RANK_MISSES) == METHOD_NONE)
		profile->no_method = method_why_unsampled(
			&run->choice, tracker_most_leaves(&run->follower.tracker));
	profile->needs_clear_refs = run->choice.method != METHOD_ACCESSED && run->choice.clearing;
	for (enum method method = METHOD_PEBS; method < PMU_METHODS; method++) {
		const char *refusal = self_test_refusal(&run->pmu, method);

		profile->refusals[method] = refusal ? string_copy(refusal) : NULL;
	}
	profile->self_test_seconds = run->pmu.self_test_seconds;
	profile->sample_rate_limit_before = run->sample_rate_limit;
	profile->sample_rate_limit_after = run->sample_rate_limit ? multiplex_max_sample_rate() : 0;
}

static bool lacks_a_name(const struct profile *profile)
{
	vector_for_each(vma_profile, &profile->vmas) {
		if (!strcmp(vma_profile->vma.name, UNNAMED_FILE))
			return true;
	}
	return false;
}

static void report_overflows(struct run *run, const struct profile *profile)
{
	if (programs_take_overflow(run->programs, OVERFLOW_THREADS))
		left_out_set("threads", 0, "BPF's table of them was full; the totals are whole");
	if (programs_take_overflow(run->programs, OVERFLOW_PROCESSES))
		left_out_set("processes", 0, "BPF's table of them was full");
	if (programs_take_overflow(run->programs, OVERFLOW_CHANGES))
		left_out_set("names and layouts of processes", 0,
			     "they came and went too fast to follow; the totals are whole");
	if (programs_take_overflow(run->programs, OVERFLOW_FILES) && lacks_a_name(profile))
		left_out_set("names of files", 0,
			     "BPF's table of them was full, so they are called " UNNAMED_FILE);
}

static int read_counters(struct run *run, bool recent, struct profile *profile)
{
	int err;

	counters_read(run->counters, recent, profile);
	err = sample_store_take(&run->samples, run->programs);
	samples_attribute(&run->samples, run->programs, run->counters->scales,
			  &run->follower.tracker, recent, profile);
	if (err || recent)
		return err;
	report_overflows(run, profile);
	return counters_read_threads(run->counters, false, profile) ?:
		       flush_causes_read(run->programs, &profile->flush_causes);
}

static void collect(struct run *run, bool recent, double seconds, struct profile *profile)
{
	struct thp_events thp_now = thp_events_read();

	*profile = (struct profile){
		.method = run->choice.method,
		.seconds = seconds,
		.thp_events = thp_events_between(
			recent ? &run->thp_at_interval : &run->thp_at_start, &thp_now),
	};
	run->thp_at_interval = thp_now;
	memcpy(profile->tlb_entries, pmu_core(&run->pmu, 0)->checks.tlb_entries,
	       sizeof(profile->tlb_entries));
	describe_method(run, profile);
	short_lived_set_pids(&run->short_lived, &run->follower.tracker);
	tracker_describe(&run->follower.tracker, profile);
	if (run->sampler)
		accessed_sampler_read(run->sampler, &run->follower.tracker, recent, profile);
	if (run->task_events)
		task_events_read(run->task_events, recent, profile);
	else if (!run->counters)
		profile_set_unavailable(profile, run->no_counters);
	else if (read_counters(run, recent, profile))
		left_out_set("samples", 0, failure_text());
	if (run->sampler)
		accessed_scale_to_counts(profile);
	if (run->stalls && recent)
		stall_watch_read_recent(run->stalls, &profile->stalls);
	else if (run->stalls)
		stall_watch_read(run->stalls, &run->follower.tracker, &profile->stalls);
	else if (run->no_stalls)
		profile->stalls.why_unknown = string_copy(run->no_stalls);
	if (run->stacks && !recent)
		stack_watch_read(run->stacks, profile);
	if (!recent && !run->follower.tracker.skips_tables)
		variables_describe(&run->follower.tracker, profile);
	profile_index(profile);
}

static void report_interval(struct run *run)
{
	struct profile recent;
	double time = clock_now();

	collect(run, true, time - run->last_interval, &recent);
	run->last_interval = time;
	progress_clear();
	run->plan->on_interval(run->plan->data, &recent, time - run->started);
	profile_free(&recent);
}

/* Returns whether the user asked to stop. */
static bool wait_until(struct launch *launch, double deadline, int fd)
{
	siginfo_t info;
	int number = signals_wait(deadline, fd, &info);

	if (!number || number == SIGCHLD)
		return false;
	signals_forward(launch->has_ended ? 0 : launch->pid, &info);
	return true;
}

/* Ctrl-C reaches a command too, whose end may be seen first. SIGCHLD comes after SIGINT. */
static void take_interruption(struct measurement *plan)
{
	plan->was_interrupted |= wait_until(&plan->launch, 0, -1);
}

static bool is_over(const struct run *run)
{
	if (run->plan->was_interrupted)
		return true;
	if (run->plan->command)
		return launch_has_exited(&run->plan->launch);
	/* A cgroup outlives its processes, as when a service restarts. */
	return !run->follower.live.count && !selector_is_cgroup(&run->follower.selector);
}

static void make_room(struct run *run)
{
	size_t ended = run->follower.settled;

	if (run->task_events)
		task_events_drain(run->task_events);
	if (run->counters)
		counters_retire_threads(run->counters);
	if (ended - run->short_lived.done < ENDS_BETWEEN_SUMS &&
	    !(run->counters && sample_store_is_due(&run->samples, run->programs)))
		return;
	if (run->counters) {
		programs_catch_up(run->programs);
		if (sample_store_take(&run->samples, run->programs))
			left_out_set("samples", 0, failure_text());
	}
	short_lived_take(&run->short_lived, &run->follower.tracker, ended, &run->samples,
			 run->programs);
}

static void watch(struct run *run)
{
	struct measurement *plan = run->plan;
	double end = plan->seconds ? run->started + plan->seconds : INFINITY;
	int changes = run->programs    ? programs_changes_fd(run->programs) :
		      run->task_events ? task_events_fd(run->task_events) :
					 -1;
	double interval = plan->on_interval && plan->interval ? plan->interval : INFINITY;
	double next_sample = run->sampler ? 0 : INFINITY, next_interval = run->started + interval;
	double next_slot = run->counters ? 0 : INFINITY;

	for (;;) {
		double next_walk = follower_step(&run->follower);
		double next_stacks = run->stacks ? stack_watch_step(run->stacks) : INFINITY;
		double time = clock_now();

		if (time >= next_interval) {
			report_interval(run);
			next_interval += interval * ceil((clock_now() - next_interval) / interval);
		}
		if (is_over(run) || time >= end)
			break;
		make_room(run);
		if (time >= next_slot)
			next_slot = counters_step(run->counters);
		if (time >= next_sample)
			next_sample = accessed_sampler_step(run->sampler, &run->follower.tracker);
		if (!plan->command)
			progress_show("measuring: %.0f of %g s; Ctrl-C ends it early",
				      time - run->started, plan->seconds);
		time = run->stalls ? stall_watch_step(run->stalls) : time + LONGEST_WAIT;
		time = fmin(fmin(fmin(end, time), fmin(next_walk, next_stacks)),
			    fmin(next_sample, fmin(next_slot, next_interval)));
		plan->was_interrupted = plan->wait ? plan->wait(plan->data, time) :
						     wait_until(&plan->launch, time, changes);
	}
	progress_clear();
}

static void hand_over(struct run *run, const struct profile *profile)
{
	vector_for_each(member, &profile->members) {
		struct tracked_process *tracked = tracker_find(&run->follower.tracker,
							       member->process.pid);

		*vector_add(run->plan->last_sources) = tracked->source;
		tracked->source = NULL;
	}
}

int measurement_run(struct measurement *measurement, struct profile *profile)
{
	struct run run = { .plan = measurement, .samples.pmu = &run.pmu };
	double seconds;
	int err;

	pmu_discover(&run.pmu);
	err = start(&run);
	if (!err) {
		signals_hold();
		if (!is_instant(measurement))
			watch(&run);
		take_interruption(measurement);
		signals_defer(measurement->launch.pid);
		seconds = measurement->seconds ? clock_now() - run.started : 0;
		if (run.stalls)
			stall_watch_stop(run.stalls);
		if (run.counters)
			counters_stop(run.counters);
		if (run.task_events)
			task_events_stop(run.task_events);
		err = follower_finish(&run.follower);
		while (run.stacks && stack_watch_step(run.stacks) <= clock_now())
			;
		if (!err)
			collect(&run, false, seconds, profile);
		if (!err && measurement->last_sources)
			hand_over(&run, profile);
	}
	if (!measurement->launch.pid) {
		signals_hold();
		take_interruption(measurement);
		signals_release();
	}
	sample_store_free(&run.samples);
	short_lived_free(&run.short_lived);
	accessed_sampler_free(run.sampler);
	stack_watch_free(run.stacks);
	stall_watch_free(run.stalls);
	task_events_free(run.task_events);
	counters_free(run.counters);
	programs_free(run.counters ? NULL : run.programs);
	follower_free(&run.follower);
	pmu_free(&run.pmu);
	method_choice_free(&run.choice);
	free(run.no_counters);
	free(run.no_stalls);
	return err;
}

int measurement_finish(struct measurement *measurement, int err)
{
	struct launch *launch = &measurement->launch;

	if (!launch->pid)
		return err;
	if (err)
		log_note("%s", failure_text());
	signals_hold();
	/* A second Ctrl-C stops waiting for a command that ignored the first. */
	for (launch_reap(launch); !launch->has_ended; launch_reap(launch)) {
		if (!wait_until(launch, INFINITY, -1))
			continue;
		if (measurement->was_interrupted)
			return 128 + SIGINT;
		measurement->was_interrupted = true;
	}
	take_interruption(measurement);
	return launch->status ?: !!err;
}
