// SPDX-License-Identifier: GPL-2.0-only

#include "try/trial.h"

#include <malloc.h>
#include <math.h>

#include "advice/advice.h"
#include "advice/fixes.h"
#include "capture/capture.h"
#include "cli/measuring.h"
#include "util/names.h"
#include "util/progress.h"
#include "views/advice/worth.h"

/* One for advice, and a warm-up of each side. */
#define UNTIMED_RUNS 3
#define BAR_WIDTH 24
/* A guess is kept if it puts this share more of the memory in huge pages. */
#define GUESS_EFFECT 0.1

struct course {
	struct trial *trial;
	struct runner runner;
	struct environments environments;
	size_t runs;
	size_t runs_done;
	bool fix_has_worked;
};

char *trial_assignments(const struct steps *steps)
{
	char *text = NULL;

	vector_for_each(step, steps) {
		__autofree char *word = shell_word(step->value);

		string_append(&text, "%s%s=%s", text ? " " : "", step->name, word);
	}
	return text;
}

static int fail_run(const struct course *course, enum side side, int status)
{
	__autofree char *assignments = NULL;

	runner_show_errors(&course->runner);
	if (side == SIDE_BASELINE)
		return fail("the command failed with status %d in run %zu, without any fix: %s",
			    status, course->runs_done + 1,
			    course->runs_done ? "it must succeed every time that it is run" :
						"make it succeed, and try again");
	assignments = trial_assignments(&course->trial->steps);
	failure_set("the command failed with status %d in run %zu, with %s: %s", status,
		    course->runs_done + 1, assignments,
		    course->fix_has_worked ? "it had succeeded both with and without that" :
					     "it succeeds without that, so do not use it");
	return FAILED;
}

/* Returns the process with the most advised memory that has no switch, if that is most of the advice. */
static const struct source *find_unknown_allocator(const struct advice *advice)
{
	const struct finding *largest = NULL;
	u64 bytes = 0;

	vector_for_each(item, &advice->items) {
		const struct finding *finding = &item->finding;

		if (!finding_is_recommended(finding) || finding->runtime_switch.type)
			continue;
		bytes += finding->bytes;
		if (!largest || finding->bytes > largest->bytes)
			largest = finding;
	}
	return largest && bytes > advice->recommended.bytes / 2 ? largest->process->source : NULL;
}

static void take_advice(struct trial *trial, const struct advice *advice,
			const struct profile *profile, const struct launch *launch)
{
	const struct source *unknown = find_unknown_allocator(advice);

	if (unknown)
		trial->guesses = variables_named_by(unknown);
	trial->verdict = worth_json(profile);
	trial->resident_bytes = usage_resident_bytes(&advice->usage);
	trial->advised_bytes = advice->recommended.bytes;
	trial->steps = advice_environment_steps(advice);
	if (trial->steps.count)
		return;
	if (advice->recommended.count)
		trial->obstacle = OBSTACLE_NO_VARIABLE;
	else if (launch_was_missed(launch, trial->resident_bytes))
		trial->obstacle = OBSTACLE_UNSEEN;
	else if (usage_huge_share(&advice->usage) > 0.5)
		trial->obstacle = OBSTACLE_ALREADY_HUGE;
	else
		trial->obstacle = OBSTACLE_NO_ADVICE;
}

/* This leaves signals held. */
static int run_for_advice(struct course *course, const struct arguments *arguments)
{
	struct measurement measurement = measuring_plan(arguments);
	struct capture capture = { .kind = arguments->source };
	struct advice advice = {};
	int err, status;

	measurement.stdio = course->runner.stdio;
	err = capture_measure(&capture, &measurement, PARTS_OF_ADVICE | PART(TIME));
	status = measurement_finish(&measurement, 0);
	if (measurement.was_interrupted)
		err = fail("interrupted before any run was timed");
	else if (!err && status)
		err = fail_run(course, SIDE_BASELINE, status);
	err = err ?: advice_make(&capture, ADVICE_TO_SHOW, &advice);
	course->trial->most_bytes = measurement.launch.most_bytes;
	if (!err)
		take_advice(course->trial, &advice, &capture.profile, &measurement.launch);
	advice_free(&advice);
	capture_close(&capture);
	course->runs_done++;
	return err;
}

static void show_progress(const struct course *course)
{
	int done = BAR_WIDTH * course->runs_done / course->runs;

	progress_show("[%.*s%*s] run %zu of %zu", done, "########################",
		      BAR_WIDTH - done, "", course->runs_done + 1, course->runs);
}

/* peaks may be NULL. After Ctrl-C, the pair is incomplete. */
static int run_pair(struct course *course, enum side first, struct peak *peaks, struct pair *pair)
{
	for (int i = 0; i < SIDES && !course->runner.was_interrupted; i++) {
		enum side side = (first + i) % SIDES;
		struct run_result result;

		show_progress(course);
		if (runner_run(&course->runner, course->environments.of[side].at,
			       peaks ? &peaks[side] : NULL, &result))
			return FAILED;
		if (result.status && !course->runner.was_interrupted) {
			progress_clear();
			return fail_run(course, side, result.status);
		}
		price_take(&course->trial->price, side);
		pair->seconds[side] = result.seconds;
		pair->faults[side] = result.faults;
		course->fix_has_worked |= side == SIDE_FIXED;
		course->runs_done++;
	}
	return 0;
}

/* Gives the share in huge pages with the trial's steps, which is NAN if the command then fails. */
static int watch_run(struct course *course, double *share)
{
	struct environments environments = environments_make(&course->trial->steps);
	struct peak peak = { course->trial->peaks->source };
	struct run_result result;
	int err = runner_run(&course->runner, environments.of[SIDE_FIXED].at, &peak, &result);

	environments_free(&environments);
	*share = err || result.status ? NAN : peak_huge_share(&peak);
	return course->runner.was_interrupted ? fail("interrupted before any run was timed") : err;
}

/* Adds to the steps each guess that puts more of the memory in huge pages. */
static int test_guesses(struct course *course)
{
	struct trial *trial = course->trial;
	__autofree char *all = trial_assignments(&trial->guesses);
	double best, share;

	log_note(
		"its binary names variables that may give huge pages, so %zu more runs will test them: %s",
		trial->guesses.count + 1, all);
	if (watch_run(course, &best))
		return FAILED;
	vector_for_each(guess, &trial->guesses) {
		steps_add(&trial->steps, guess->kind, guess->name, string_copy(guess->value));
		if (watch_run(course, &share))
			return FAILED;
		if (share > fmax(best, 0) + GUESS_EFFECT)
			best = share;
		else
			steps_remove_last(&trial->steps);
	}
	if (trial->steps.count)
		trial->obstacle = OBSTACLE_NONE;
	return 0;
}

/* These runs are not timed, so they can be watched. They are children of this process. */
static int warm_up(struct course *course)
{
	struct trial *trial = course->trial;
	struct capture family = { .kind = trial->peaks->source };
	__autofree char *self = string_format("%d", getpid());
	struct pair pair;
	int err;

	if (!capture_add_one(&family, self)) {
		family.selector = (struct selector){ family.at->source->process,
						     .has_descendants = true };
		price_open(&trial->price, &family);
	}
	capture_close(&family);
	/* Each run starts as a fork of this process, which should therefore be small. */
	malloc_trim(0);
	err = run_pair(course, SIDE_BASELINE, trial->peaks, &pair);
	price_close(&trial->price);
	return err;
}

/* The order within a pair alternates, so that neither side always runs after the other. */
static int compare(struct course *course, size_t pairs)
{
	struct trial *trial = course->trial;
	struct pair pair;
	int err = warm_up(course);

	while (!err && trial->pairs.count < pairs && !course->runner.was_interrupted) {
		err = run_pair(course, trial->pairs.count % SIDES, NULL, &pair);
		if (!err && !course->runner.was_interrupted)
			*vector_add(&trial->pairs) = pair;
	}
	progress_clear();
	trial->was_interrupted = course->runner.was_interrupted;
	if (!err && trial->pairs.count < LEAST_PAIRS)
		return fail("interrupted before %d runs of each side were timed", LEAST_PAIRS);
	return err;
}

int trial_run(struct trial *trial, const struct arguments *arguments, size_t pairs)
{
	struct course course = { .trial = trial, .runs = UNTIMED_RUNS + SIDES * pairs };
	int err;

	*trial = (struct trial){ .command = arguments->command };
	for (int side = 0; side < SIDES; side++)
		trial->peaks[side].source = arguments->source;
	if (runner_open(&course.runner, arguments->command))
		return FAILED;
	log_note("the command will run up to %zu times, with %s and its output discarded",
		 course.runs, course.runner.input_offset < 0 ? "no input" : "the same input");
	err = run_for_advice(&course, arguments);
	if (!err && trial->guesses.count)
		err = test_guesses(&course);
	if (!err && !trial->obstacle) {
		course.environments = environments_make(&trial->steps);
		err = compare(&course, pairs);
		environments_free(&course.environments);
	}
	runner_close(&course.runner);
	return err;
}

void trial_free(struct trial *trial)
{
	json_object_put(trial->verdict);
	price_close(&trial->price);
	for (int side = 0; side < SIDES; side++)
		stall_sums_free(&trial->price.sides[side]);
	steps_free(&trial->steps);
	steps_free(&trial->guesses);
	vector_free(&trial->pairs);
}
