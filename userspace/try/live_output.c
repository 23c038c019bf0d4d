// SPDX-License-Identifier: GPL-2.0-only
/* What a trial of running processes says: beforehand, and as its result. */
#include "try/live.h"

#include <math.h>

#include "output/document.h"
#include "output/format.h"
#include "output/table.h"
#include "profile/worth.h"
#include "views/advice/answer.h"
#include "views/advice/attempts.h"
#include "views/advice/text.h"
#include "views/stalls/stalls.h"

/* A uprobe takes a microsecond or two, so from this many calls a second it hides some of the gain. */
#define MANY_CALLS 20000
/* Fewer writes a second than this may be a timer's. */
#define FEW_WRITES 50

static const char *const kind_names[WORK_KINDS] = {
	[WORK_INSTRUCTIONS] = "instructions",
	[WORK_WRITES] = "writes",
	[WORK_FUNCTION] = "function",
	[WORK_METRIC] = "metric",
};

static const char *const size_words[SIDES] = { "4K pages", "huge pages" };

static bool splits(const struct live_trial *live)
{
	return live->options->change == CHANGE_SPLIT;
}

void live_announce(const struct live_trial *live)
{
	const struct outcome *plan = apply_plan(live->run);
	__autofree char *names = apply_planned_names(live->run);
	__autofree char *unit = work_unit_text(&live->work);

	log_note(
		"will switch %s of %s between 4K and huge pages for up to about %g s, and time each %s; Ctrl-C puts the pages back",
		human_bytes(outcome_changed_bytes(plan)).text, names, live->seconds, unit);
	if (splits(live))
		log_note("a huge page can be put back only while the machine has a free 2M frame");
	else if (outcome_spent(plan))
		log_note(
			"it adds about %s, from a budget of %s, which may stay; and pages that hold only zeros may be freed",
			human_bytes(outcome_spent(plan)).text, human_bytes(plan->budget).text);
	else
		log_note("pages that hold only zeros may be freed");
}

char *live_leftover_text(const struct live_trial *live)
{
	__autofree char *reason = attempts_main_reason(live->advice, &live->last);

	if (!outcome_skipped_bytes(&live->last) ||
	    process_has_exited(&live->advice->source->process))
		return NULL;
	return string_format("%s is still in %s: %s",
			     human_bytes(outcome_skipped_bytes(&live->last)).text,
			     size_words[live->last.change == CHANGE_SPLIT], reason);
}

/* The commands that make the last change to what it did not reach, or undo it where it did. */
static void add_commands(struct answer *answer, const struct live_trial *live, bool undoes)
{
	vector_for_each(process, &live->advice->processes) {
		__autofree char *ranges = NULL, *line = NULL;

		vector_for_each(attempt, &live->last.attempts) {
			if (attempt->finding->process == process &&
			    (undoes ? attempt->result == RESULT_DONE : attempt_has_failed(attempt)))
				string_append(&ranges, "%s%llx-%llx", ranges ? "," : "",
					      attempt->start, attempt->end);
		}
		if (!ranges)
			continue;
		line = string_format("pagewalk advise %d --%s --range %s", advised_pid(process),
				     (live->last.change == CHANGE_SPLIT) != undoes ? "split" :
										     "apply",
				     ranges);
		answer_add_command(answer, line);
	}
}

static void add_state(struct answer *answer, const struct live_trial *live)
{
	__autofree char *leftover = live_leftover_text(live);
	struct human bytes = human_bytes(outcome_changed_bytes(&live->last));
	enum side first = live_first_side(live);

	if (live->keeps) {
		answer_add(answer, "Now", "%s is kept in %s, until a restart", bytes.text,
			   size_words[!first]);
		if (leftover) {
			answer_add(answer, "", "%s. To try again:", leftover);
			add_commands(answer, live, false);
		}
	} else if (leftover) {
		answer_add(answer, "Now", "%s. To put it back later:", leftover);
		add_commands(answer, live, false);
	} else {
		answer_add(answer, "Now", "the %s that was tried is back in %s", bytes.text,
			   size_words[first]);
	}
	if (live->keeps && output.verbose) {
		answer_add(answer, "Undo", "put it back:");
		add_commands(answer, live, true);
	}
}

static void add_result(struct answer *answer, const struct live_trial *live,
		       const struct speedup *speedup)
{
	__autofree char *unit = work_unit_text(&live->work);
	double change = splits(live) ? speedup->ratio - 1 : 1 / speedup->ratio - 1;
	u64 bytes = splits(live) ? live->freed_bytes : outcome_counted_cost(&live->first.paid);

	if (speedup->difference)
		answer_add(answer, change < 0 ? "Gain" : "Loss",
			   "%s take %.0f%% %s CPU time for each %s",
			   size_words[!live_first_side(live)], 100 * fabs(change),
			   change < 0 ? "less" : "more", unit);
	answer_add(answer, splits(live) ? "Saves" : "Cost", "%s%s memory",
		   bytes ? human_bytes(bytes).text : "no",
		   splits(live) ? bytes ? " of" : "" : " more");
}

static void add_lasting_fix(struct answer *answer, const struct live_trial *live,
			    const struct plan *plan)
{
	const struct steps *steps = steps_have(&plan->steps, STEP_APPLY) ? &plan->to_last :
									   &plan->steps;
	const struct advised_label *first = *live->advice->labels.at;

	if (steps->count) {
		answer_add_steps(answer, "Fix", live->advice, steps);
	} else if (first->left.main && first->left.main->lacks_fix) {
		__autofree char *why = advice_why_text(live->advice, first->left.main);

		answer_add(answer, "Fix", "none that lasts: %s", why);
	}
	if (!live->keeps)
		answer_add(answer, steps->count ? "Or" : "For now",
			   "run this again with --keep, to leave it in huge pages until it exits");
}

/* Only what could change the answer. */
static void add_notes(struct answer *answer, const struct live_trial *live,
		      const struct speedup *speedup, enum likeness likeness)
{
	const struct work_done *done = &live->untouched;
	double fault_share = worth_of(live->profile).fault_share;

	if (likeness == UNLIKE_IN_SPEED)
		answer_add(
			answer, "Note",
			"before the first switch a unit took %s. Unless it was warming up or its load changed, a restart with the fix may give another result",
			human_seconds(work_cost(done)).text);
	else if (likeness == UNLIKE_IN_ZEROS)
		answer_add(
			answer, "Note",
			"the first split freed %s of zeros, so the 4K side is one timing, from before that",
			human_bytes(live->freed_bytes).text);
	if (speedup->pairs_needed)
		answer_add(answer, "Next", "the times vary too much: give --duration %.0f",
			   ceil(fmax(live->took_seconds * speedup->pairs_needed /
					     live->trial.pairs.count,
				     2 * live->seconds)));
	if (live->why_ended)
		answer_add(answer, "Note", "it ended early: %s", live->why_ended);
	if (live->work.kind == WORK_FUNCTION && done->units > MANY_CALLS * done->cpu_seconds)
		answer_add(
			answer, "Note",
			"counting %s calls a second slowed it, and hid some of any difference: name a function that is called less often",
			human_rough(done->units / done->seconds).text);
	if (live->work.kind == WORK_WRITES && !speedup->difference &&
	    done->units < FEW_WRITES * done->seconds)
		answer_add(answer, "Note",
			   "if it writes by a timer, count its work with --progress or --metric");
	if (fault_share >= 2 * WORTH_SHARE && !splits(live))
		answer_add(
			answer, "Note",
			"new memory was not tried; its page faults may be worth up to %.0f%% more, which 'pagewalk try -- COMMAND' can measure",
			ceil(100 * fault_share));
}

static const struct column columns[] = {
	{ .name = "PAGES", .key = "side", .type = COLUMN_TEXT },
	{ .name = "CPU/UNIT", .key = "time", .type = COLUMN_ID },
	{ .name = "RSS", .key = "resident_bytes", .type = COLUMN_BYTES },
	{ .name = "HUGE", .key = "huge_share", .type = COLUMN_PERCENT },
	{},
};

static void print_detail(const struct live_trial *live, const char *method)
{
	__autofree char *ratios = NULL;

	vector_for_each(pair, &live->trial.pairs)
		string_append(&ratios, " %.3f",
			      pair->seconds[SIDE_BASELINE] / pair->seconds[SIDE_FIXED]);
	output_blank_line();
	output_paragraph("%s Untouched, a unit took %s. The speed-up in each round:%s", method,
			 human_seconds(work_cost(&live->untouched)).text, ratios);
}

static void put_live(const struct live_trial *live)
{
	json_object *fields = json_new_object(), *progress = json_new_object();
	__autofree char *unit = work_unit_text(&live->work);

	json_put_text(progress, "kind", kind_names[live->work.kind]);
	json_put_text(progress, "name", live->work.name ?: unit);
	json_put(fields, "progress", progress);
	json_put_number(fields, "untouched_seconds",
			live->why_untried ? NAN : work_cost(&live->untouched));
	json_put_count(fields, "switched_bytes", outcome_changed_bytes(&live->first));
	json_put_count(fields, "extra_bytes", outcome_counted_cost(&live->first.paid));
	json_put_count(fields, "freed_bytes", live->freed_bytes);
	json_put_bool(fields, "kept", live->keeps && !live->why_untried);
	json_put_count(fields, "not_put_back_bytes",
		       live->keeps ? 0 : outcome_skipped_bytes(&live->last));
	json_put_count(fields, "not_kept_bytes",
		       live->keeps ? outcome_skipped_bytes(&live->last) : 0);
	json_put_text(fields, "ended_early", live->why_ended);
	document_add(fields);
}

static void show_comparison(const struct live_trial *live)
{
	__autofree char *unit = work_unit_text(&live->work);
	struct plan plan = plan_of_fix(live->advice);
	enum likeness likeness;
	struct speedup speedup = live_speedup(live, &likeness);
	struct answer answer = {
		.title = trial_title(&speedup, "in huge pages"),
		.method = string_format("Each %s was timed, in %zu rounds over %.0f s%s.", unit,
					live->trial.pairs.count, live->took_seconds,
					live->trial.was_interrupted ? ", until the interruption" :
								      ""),
	};

	trial_put(&live->trial, &speedup, NULL, NULL);
	add_result(&answer, live, &speedup);
	stalls_add_comparison(&answer, &live->trial.price.sides[SIDE_BASELINE],
			      &live->trial.price.sides[SIDE_FIXED]);
	add_state(&answer, live);
	if (!splits(live) && speedup.difference == DIFFERENCE_FASTER)
		add_lasting_fix(&answer, live, &plan);
	else if (splits(live) && (live->keeps || speedup.difference != DIFFERENCE_FASTER))
		answer_add_return_of_thp(&answer, &live->first);
	add_notes(&answer, live, &speedup, likeness);
	/* The advice may have a few small ranges that are no matter. */
	if (output.verbose ||
	    outcome_skipped_bytes(&live->first) > outcome_changed_bytes(&live->first) / 10)
		answer_add_skipped(&answer, live->advice, &live->first, true);
	answer_print(&answer);
	trial_print_sides(&live->trial, &speedup, columns, (const char *[]){ "4K", "2M" });
	if (output.verbose)
		print_detail(live, answer.method);
	answer_print_method(&answer);
	answer_free(&answer);
	plan_free(&plan);
}

void live_show(const struct live_trial *live)
{
	if (live->why_untried) {
		trial_put(&live->trial, NULL, live->why_untried, NULL);
		output_paragraph("There is nothing to try: %s. Nothing was changed.",
				 live->why_untried);
	} else {
		show_comparison(live);
	}
	put_live(live);
}
