// SPDX-License-Identifier: GPL-2.0-only
/*
 * A round times the first side, the other for twice as long, and the first again, so that a steady
 * drift in load cancels. Short rounds follow a noisy machine best, but each switch stalls the target.
 */
#include "try/live.h"

#include <math.h>

#include "output/format.h"
#include "util/progress.h"
#include "util/signals.h"
#include "views/advice/attempts.h"

#define UNTOUCHED_SLICES 4
/* A slice lasts at least so many seconds, units of work, and readings of the counter. */
#define SLICE_SECONDS 0.25
#define SLICE_UNITS 4
#define SLICE_READINGS 10
/* After a switch, caches refill and queues drain. */
#define SETTLE_SECONDS 0.1
/* A switch that reaches less of the memory spoils its round. */
#define LEAST_SWITCHED 0.8
#define MOST_SPOILT_ROUNDS 5
/* It ends early once the interval is within this of the speed-up. */
#define TIGHT 0.025
#define ROUNDS_FOR_TIGHT 6
#define LEAST_ROUNDS 3
/* Of the memory that is switched. */
#define MANY_ZEROS 0.25
/* A child of a fork may still share the pages, or I/O may have them pinned. */
#define PUT_BACK_SECONDS 5

/* Below this share of a CPU, and these writes a second, it is only keeping itself alive. */
#define LEAST_BUSY 0.05
#define LEAST_WRITES 5
/* Slices of steady work cost within this factor of each other, but for one. */
#define STEADY 3

struct course {
	struct live_trial *live;
	double switch_seconds; /* in this round */
	bool is_spoilt;
};

static char *why_unsteady(const struct live_trial *live, double *costs, int count)
{
	const struct work_done *sum = &live->untouched;
	__autofree char *unit = work_unit_text(&live->work);
	const char *way_out = live->work.name ? "" : ", or give --progress or --metric";

	if (count < UNTOUCHED_SLICES)
		return string_format("seconds went by with no %s; put it under load%s", unit,
				     way_out);
	if (sum->cpu_seconds < LEAST_BUSY * sum->seconds)
		return string_format("it is nearly idle, at %s of a CPU; put it under load",
				     human_percent(sum->cpu_seconds / sum->seconds).text);
	if (live->work.kind == WORK_WRITES && sum->units < LEAST_WRITES * sum->seconds)
		return string_copy(
			"it sends and writes too seldom for that to be its work; give --progress or --metric");
	array_sort(costs, count, sizeof(*costs), compare_double);
	if (costs[count - 2] > STEADY * costs[0] && costs[count - 1] > STEADY * costs[1])
		return string_format("a %s took from %s to %s of CPU time; give it an even load%s",
				     unit, human_seconds(costs[0]).text,
				     human_seconds(costs[count - 1]).text, way_out);
	return NULL;
}

static int time_untouched(struct live_trial *live)
{
	struct work_done *sum = &live->untouched, done;
	__autofree char *why = NULL;
	double costs[UNTOUCHED_SLICES];
	int count = 0;

	for (live->slice_seconds = SLICE_SECONDS; count < UNTOUCHED_SLICES; count++) {
		if (work_time(&live->work, live->slice_seconds, &done))
			return FAILED;
		if (!done.units)
			break;
		costs[count] = work_cost(&done);
		*sum = (struct work_done){ sum->units + done.units,
					   sum->cpu_seconds + done.cpu_seconds,
					   sum->seconds + done.seconds };
		live->slice_seconds =
			fmax(fmax(SLICE_SECONDS, SLICE_UNITS * sum->seconds / sum->units),
			     SLICE_READINGS * live->work.read_seconds);
	}
	why = why_unsteady(live, costs, count);
	if (why)
		live->why_untried = string_format("it has no steady work to count: %s", why);
	return 0;
}

int live_look(struct live_trial *live, const struct capture *capture)
{
	int err = work_open(&live->work, capture);

	signals_hold();
	err = err ?: time_untouched(live);
	signals_release();
	return live->work.was_interrupted ? fail("interrupted; nothing was changed") : err;
}

static int time_slice(struct course *course, enum side side, double seconds, double *cost)
{
	struct price *price = &course->live->trial.price;
	struct work_done done;

	price_take(price, SIDES);
	if (work_time(&course->live->work, seconds, &done))
		return FAILED;
	price_take(price, course->is_spoilt ? SIDES : side);
	*cost = work_cost(&done);
	return done.cpu_seconds > 0 ? 0 : fail("its work stopped");
}

static int fail_switch(const struct live_trial *live, const struct outcome *outcome)
{
	__autofree char *reason = outcome->stop ? string_copy(attempts_stop_reason(outcome->stop)) :
						  attempts_main_reason(live->advice, outcome);

	return fail("%s", reason ?: "its pages could not be switched");
}

/* The first switch sets which memory the others are for. */
static int switch_pages(struct course *course, enum change_kind change)
{
	struct live_trial *live = course->live;
	bool is_first = !live->first.attempts.count;
	struct outcome *outcome = is_first ? &live->first : &live->last;
	double began = clock_now();

	outcome_free(outcome);
	*outcome = (struct outcome){};
	apply_change(live->run, change, outcome);
	/* The first may have to compact memory, or have a hypervisor fault it in. */
	if (!is_first)
		course->switch_seconds += clock_now() - began;
	live->freed_bytes = live->freed_bytes ?: outcome->freed_bytes;
	live->work.was_interrupted |= outcome->stop == STOP_INTERRUPTED;
	if (outcome->stop || !outcome_changed_bytes(&live->first))
		return fail_switch(live, outcome);
	if (is_first && !apply_read_usage(live->run, &outcome->after))
		peak_add(&live->trial.peaks[!live_first_side(live)], &outcome->after);
	if (outcome_changed_bytes(outcome) < LEAST_SWITCHED * outcome_changed_bytes(&live->first))
		course->is_spoilt = fail_switch(live, outcome);
	return work_pause(&live->work, SETTLE_SECONDS);
}

static int run_round(struct course *course, struct pair *pair)
{
	struct live_trial *live = course->live;
	enum change_kind change = live->options->change;
	enum side first = live_first_side(live);
	/* So switches take at most a third of the time. */
	double seconds = fmax(live->slice_seconds, course->switch_seconds / 2), before, after;

	course->switch_seconds = 0;
	if (time_slice(course, first, seconds, &before) || switch_pages(course, change) ||
	    time_slice(course, !first, 2 * seconds, &pair->seconds[!first]) ||
	    switch_pages(course, change_opposite(change)) ||
	    time_slice(course, first, seconds, &after))
		return FAILED;
	pair->seconds[first] = sqrt(before * after);
	return 0;
}

static bool is_tight(const struct trial *trial)
{
	struct speedup speedup = speedup_of_rounds(trial->pairs.at, trial->pairs.count);

	return trial->pairs.count >= ROUNDS_FOR_TIGHT && speedup.high < (1 + TIGHT) * speedup.ratio;
}

static int run_rounds(struct course *course)
{
	struct live_trial *live = course->live;
	struct trial *trial = &live->trial;
	bool began_spoilt = false;

	for (int spoilt = 0; spoilt < MOST_SPOILT_ROUNDS;) {
		double began = clock_now();
		struct pair pair = {};

		progress_show("round %zu: %.0f of at most %g s; Ctrl-C ends it early",
			      trial->pairs.count + 1, began - live->began, live->seconds);
		course->is_spoilt = false;
		if (run_round(course, &pair))
			return FAILED;
		if (!course->is_spoilt && !began_spoilt)
			*vector_add(&trial->pairs) = pair;
		spoilt = course->is_spoilt ? spoilt + 1 : 0;
		began_spoilt = outcome_changed_bytes(&live->last) <
			       LEAST_SWITCHED * outcome_changed_bytes(&live->first);
		if (trial->pairs.count >= LEAST_ROUNDS &&
		    (is_tight(trial) || 2 * clock_now() - began > live->began + live->seconds))
			return 0;
	}
	return FAILED;
}

static void put_back(struct live_trial *live)
{
	double deadline = clock_now() + PUT_BACK_SECONDS;

	do {
		outcome_free(&live->last);
		live->last = (struct outcome){};
		apply_put_back(live->run, &live->last);
	} while (outcome_may_succeed_later(&live->last) && clock_now() < deadline &&
		 !usleep(100000));
}

static int experiment(struct course *course)
{
	struct live_trial *live = course->live;
	int err;

	live->seconds = fmax(live->seconds,
			     ceil(clock_now() - live->began +
				  LEAST_ROUNDS * (4 * live->slice_seconds + 2 * SETTLE_SECONDS)));
	live_announce(live);
	progress_begin();
	if (run_rounds(course) && !live->work.was_interrupted)
		live->why_ended = string_copy(failure_text());
	err = live->trial.pairs.count < LEAST_PAIRS;
	live->keeps &= !err && !live->work.was_interrupted;
	/* live->last says what this could not reach. */
	if (live->keeps)
		switch_pages(course, live->options->change);
	/* Ctrl-C may have come just now. */
	live->keeps &= !live->work.was_interrupted;
	if (!live->keeps)
		put_back(live);
	progress_clear();
	if (err) {
		__autofree char *leftover = live_leftover_text(live);

		return fail("the trial ended before %d rounds were timed: %s; %s", LEAST_PAIRS,
			    live->why_ended ?: "it was interrupted",
			    leftover ?: "its pages are as they were");
	}
	return 0;
}

static char *why_no_memory(const struct live_trial *live)
{
	__autofree char *reason = attempts_main_reason(live->advice, apply_plan(live->run));

	if (reason)
		return string_format("none of the memory can be switched: %s", reason);
	if (live->options->change == CHANGE_SPLIT)
		return string_copy("it has no transparent huge pages to split");
	if (usage_huge_share(&live->advice->usage) > 0.5)
		return string_copy(
			"most of it is in huge pages already; --split measures what they save");
	return string_copy("huge pages are advised for none of it; 'pagewalk advise' says why");
}

int live_run(struct live_trial *live)
{
	int err;

	if (!outcome_changed_bytes(apply_plan(live->run))) {
		live->why_untried = why_no_memory(live);
		return 0;
	}
	peak_add(&live->trial.peaks[live_first_side(live)], &live->advice->usage);
	/* They stay held, so that a second Ctrl-C cannot lose the result. */
	signals_hold();
	err = experiment(&(struct course){ live });
	live->trial.was_interrupted = live->work.was_interrupted;
	live->took_seconds = clock_now() - live->began;
	return err;
}

void live_free(struct live_trial *live)
{
	work_close(&live->work);
	trial_free(&live->trial);
	outcome_free(&live->first);
	outcome_free(&live->last);
	free(live->why_untried);
	free(live->why_ended);
}

/*
 * Split pages stay side by side in memory, which some TLBs reward, and those of zeros become one.
 * A change of speed may also be the program's own, or its neighbours', so that is only noted.
 */
struct speedup live_speedup(const struct live_trial *live, enum likeness *likeness)
{
	const struct trial *trial = &live->trial;
	struct speedup speedup = speedup_of_rounds(trial->pairs.at, trial->pairs.count);
	struct speedup untouched = speedup_against(trial->pairs.at, trial->pairs.count,
						   live_first_side(live),
						   work_cost(&live->untouched));

	*likeness = LIKE_UNTOUCHED;
	if (live->options->change == CHANGE_COLLAPSE &&
	    live->freed_bytes > live->first.paid.extra_bytes +
					MANY_ZEROS * outcome_changed_bytes(&live->first)) {
		*likeness = UNLIKE_IN_ZEROS;
		return untouched;
	}
	if (untouched.low > speedup.high || untouched.high < speedup.low)
		*likeness = UNLIKE_IN_SPEED;
	return speedup;
}
