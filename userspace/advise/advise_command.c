// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk advise: why memory is in small pages, and what fixing that would cost. */
#include <math.h>

#include "advice/advice.h"
#include "advise/screens.h"
#include "capture/capture.h"
#include "cli/changing.h"
#include "cli/measuring.h"
#include "output/format.h"
#include "output/output.h"
#include "output/table.h"
#include "profile/worth.h"
#include "util/progress.h"
#include "util/signals.h"

static bool applies, splits;
static u64 limit = LIMIT_NOT_GIVEN;

static const struct flag flags[] = {
	MEASURING_FLAGS,
	{ .name = "apply",
	  .help = "collapse the recommended ranges, and measure again",
	  .parse = flag_switch,
	  .value = &applies },
	{ .name = "split",
	  .help = "split its huge pages, which frees their zeros",
	  .parse = flag_switch,
	  .value = &splits },
	{ .name = "dry-run",
	  .help = "say what --apply or --split would do",
	  .parse = flag_switch,
	  .value = &changing.is_dry_run },
	CHANGING_FLAGS,
	{ .name = "limit",
	  .letter = 'n',
	  .argument = "N",
	  .help = "as -v, with this many ranges (10); 0 is all",
	  .parse = flag_count,
	  .value = &limit },
	{},
};

static void announce(const struct apply_run *run)
{
	const struct outcome *plan = apply_plan(run);
	struct human bytes = human_bytes(outcome_changed_bytes(plan));
	__autofree char *names = apply_planned_names(run);

	if (!names || changing.is_dry_run)
		return;
	if (splits)
		log_note("will split %s of %s into 4K pages", bytes.text, names);
	else
		log_note(
			"will collapse %s of %s into huge pages, at a cost of about %s, from a budget of %s",
			bytes.text, names, human_bytes(outcome_spent(plan)).text,
			human_bytes(plan->budget).text);
}

static int apply(struct capture *capture, const struct arguments *arguments,
		 const struct advice *advice, bool is_interrupted)
{
	const struct profile *before = &capture->profile;
	struct apply_run *run = apply_open(advice, &capture->selector, &changing);
	struct outcome outcome = { .stop = is_interrupted ? STOP_INTERRUPTED : STOP_NONE };
	struct capture after = { .kind = capture->kind, .selector = capture->selector };
	struct measurement measurement = measuring_plan(arguments);
	bool measures;
	int err;

	if (!run)
		return FAILED;
	if (profile_method(before, RANK_MISSES) == METHOD_NONE)
		outcome.paid.share = NAN;
	if (!is_interrupted)
		announce(run);
	signals_hold();
	progress_begin();
	apply_change(run, changing.change, &outcome);
	progress_clear();
	signals_release();
	err = apply_read_usage(run, &outcome.after);
	if (err && !outcome.is_dry_run)
		failure_set("%s, after %s had been %s", failure_text(),
			    human_bytes(outcome_changed_bytes(&outcome)).text,
			    splits ? "split" : "collapsed");
	if (err)
		outcome_put_applied(advice, &outcome, false);
	else if (changing.ranges.count && !outcome.attempts.count && !splits)
		log_note("nothing in --range is in 4K pages and worth collapsing");
	measures = !err && outcome.stop != STOP_INTERRUPTED && !outcome.is_dry_run &&
		   outcome.paid.huge_pages && !isnan(miss_rate_of(before).per_second);
	/* If the second measurement fails, still report what was collapsed. */
	if (measures && capture_measure(&after, &measurement, PART(PROFILE))) {
		log_note("cannot measure again: %s", failure_text());
		measures = false;
	}
	if (!err)
		outcome_show(advice, &outcome, before, measures ? &after.profile : NULL, limit);
	capture_close(&after);
	outcome_free(&outcome);
	apply_close(run);
	return err;
}

static int show(struct capture *capture, const struct arguments *arguments)
{
	struct measurement measurement = measuring_plan(arguments);
	struct advice advice = {};
	int err;

	measurement.skips_tables = !measuring.seconds && !arguments->command;
	err = capture_measure(capture, &measurement,
			      PARTS_OF_ADVICE | (applies ? 0 : PART(TIME) | PART(STALLS)));
	/* --duration 0 asks for advice by layout alone, even where the profile has misses. */
	if (!measuring.seconds)
		profile_disregard_misses(&capture->profile);
	err = err   ?:
		      advice_make(capture, applies ? changing_use_of_advice() : ADVICE_TO_SHOW,
				  &advice);
	/* After Ctrl-C, the user wants no change to be made. */
	if (!err && applies)
		err = apply(capture, arguments, &advice, measurement.was_interrupted);
	else if (!err)
		advice_show(&advice, &capture->profile, limit);
	advice_free(&advice);
	return measurement_finish(&measurement, output_close(err));
}

static int run(const struct arguments *arguments)
{
	const char *name = splits ? "--split" : "--apply";

	if (applies && splits)
		return fail_usage("--split undoes --apply: give only one");
	applies |= splits || changing.is_dry_run;
	changing.change = splits ? CHANGE_SPLIT : CHANGE_COLLAPSE;
	/* These are about the table of ranges, which the first screen does not have. */
	output.verbose |= limit != LIMIT_NOT_GIVEN || output.sort;
	if (applies && arguments->command)
		return fail_usage(
			"%s changes a running process, and a command has ended by the time there is advice: start it, and give its PID",
			name);
	if (changing_flag_given() && !applies)
		return fail_usage("%s is for --apply or --split: give both, or neither",
				  changing_flag_given());
	if (measuring.method == METHOD_FAULTS)
		return fail_usage(
			"advice is ranked by TLB misses, and page faults are not TLB misses: leave out --method");
	return applies ? command_with_targets_to_change(arguments, name, show) :
			 command_with_targets(arguments, show);
}

const struct command advise_command = {
	.name = "advise",
	.usage = "(TARGET [--apply | --split] | -- COMMAND...)",
	.summary = "why memory is not in huge pages, the fix, and its cost",
	.examples = "  pagewalk advise redis-server\n"
		    "  pagewalk advise --cgroup postgresql@15-main   a whole service\n"
		    "  pagewalk advise -- ./train                    until it exits\n"
		    "  pagewalk advise -J -o out.json -- ./train     apart from its output\n"
		    "  pagewalk advise 812 --duration 0              by its layout alone\n"
		    "  pagewalk advise 812 --dry-run                 what --apply would do\n"
		    "  pagewalk advise 812 --apply --budget 256M\n"
		    "  pagewalk advise 812 --split                   back to 4K pages\n",
	.min_words = 1,
	.max_words = 1,
	.takes_sets = true,
	.runs_commands = true,
	.flags = flags,
	.columns = advice_columns,
	.run = run,
};
