// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk try: measures what huge pages gain, on a running target or on runs of a command. */
#include <signal.h>

#include "advice/fixes.h"
#include "cli/changing.h"
#include "cli/measuring.h"
#include "try/live.h"
#include "views/advice/worth.h"

#define DEFAULT_PAIRS 10
#define DEFAULT_SECONDS 55
/* For the advice that chooses the memory. */
#define LOOK_SECONDS 1
#define NOT_GIVEN UINT64_MAX

static u64 pairs = NOT_GIVEN;
static double seconds = -1;
static const char *function, *metric, *user;
static bool keeps, splits;

static const struct flag flags[] = {
	{ .name = "progress",
	  .argument = "FUNCTION",
	  .help = "the unit of work is a call of this",
	  .parse = flag_text,
	  .value = &function },
	{ .name = "metric",
	  .argument = "COMMAND",
	  .help = "this prints a count of the work so far",
	  .parse = flag_text,
	  .value = &metric },
	{ .name = "duration",
	  .letter = 'd',
	  .argument = "SECONDS",
	  .help = "the longest that a target is tried for (55)",
	  .parse = flag_seconds,
	  .value = &seconds },
	{ .name = "keep",
	  .help = "do not put the pages back at the end",
	  .parse = flag_switch,
	  .value = &keeps },
	{ .name = "split",
	  .help = "try 4K pages for memory that is huge",
	  .parse = flag_switch,
	  .value = &splits },
	CHANGING_FLAGS,
	CLEAR_REFS_FLAG,
	{ .name = "runs",
	  .letter = 'r',
	  .argument = "N",
	  .help = "how many times to time each side of a command (10)",
	  .parse = flag_count,
	  .value = &pairs },
	{ .name = "user",
	  .argument = "NAME",
	  .help = "as root, run a command as this user",
	  .parse = flag_text,
	  .value = &user },
	{},
};

static int advise_and_try(struct live_trial *live, struct capture *capture,
			  const struct arguments *arguments, struct advice *advice)
{
	struct measurement measurement = measuring_plan(arguments);

	measurement.seconds = LOOK_SECONDS;
	if (capture_measure(capture, &measurement, PARTS_OF_ADVICE | PART(TIME)))
		return FAILED;
	if (measurement.was_interrupted)
		return fail("interrupted; nothing was changed");
	if (advice_make(capture, changing_use_of_advice(), advice))
		return FAILED;
	live->trial.verdict = worth_json(live->profile);
	if (!splits)
		live->trial.steps = advice_environment_steps(advice);
	live->run = apply_open(advice, &capture->selector, &changing);
	if (!live->run)
		return FAILED;
	price_open(&live->trial.price, capture);
	return live_run(live);
}

static int try_target(struct capture *capture, const struct arguments *arguments)
{
	struct advice advice = {};
	struct live_trial live = {
		.options = &changing,
		.advice = &advice,
		.profile = &capture->profile,
		.began = clock_now(),
		.seconds = seconds < 0 ? DEFAULT_SECONDS : seconds,
		.keeps = keeps,
		.work = { function ? WORK_FUNCTION : WORK_METRIC, function ?: metric },
	};
	int err = live_look(&live, capture);

	if (!err && !live.why_untried)
		err = advise_and_try(&live, capture, arguments, &advice);
	if (!err)
		live_show(&live);
	if (!err && live.trial.was_interrupted)
		err = 128 + SIGINT;
	live_free(&live);
	apply_close(live.run);
	advice_free(&advice);
	return err;
}

static int run_on_target(const struct arguments *arguments)
{
	if (pairs != NOT_GIVEN)
		return fail_usage(
			"--runs is for a command: limit a running target with --duration");
	if (user)
		return fail_usage("--user is for a command: a running target has its user already");
	if (function && metric)
		return fail_usage(
			"--progress and --metric each name the unit of work: give only one");
	if (!seconds)
		return fail_usage("--duration: a trial takes time, so give more than 0");
	changing.change = splits ? CHANGE_SPLIT : CHANGE_COLLAPSE;
	changing.is_trial = true;
	return command_with_targets_to_change(arguments, "try", try_target);
}

static const char *target_flag_given(void)
{
	if (function || metric)
		return function ? "--progress" : "--metric";
	if (keeps || splits)
		return keeps ? "--keep" : "--split";
	return seconds >= 0 ? "--duration" : changing_flag_given();
}

static int run(const struct arguments *arguments)
{
	struct trial trial;
	int err;

	if (!arguments->command)
		return run_on_target(arguments);
	if (target_flag_given())
		return fail_usage("%s is for a running target: start the command, and give its PID",
				  target_flag_given());
	if (pairs == NOT_GIVEN)
		pairs = DEFAULT_PAIRS;
	if (pairs < LEAST_PAIRS || pairs > MOST_PAIRS)
		return fail_usage("--runs: give from %d, which an interval needs, to %d",
				  LEAST_PAIRS, MOST_PAIRS);
	if (user && launch_set_user(user))
		return fail("--user: %s", failure_text());
	err = trial_run(&trial, arguments, pairs);
	trial.user = user;
	if (!err)
		trial_show(&trial);
	if (!err && trial.was_interrupted)
		err = 128 + SIGINT;
	trial_free(&trial);
	return err;
}

const struct command try_command = {
	.name = "try",
	.usage = "(TARGET | [--runs N] -- COMMAND...)",
	.summary = "measures what huge pages gain, live or on a command",
	.examples = "  pagewalk try 812                          under load, with no restart\n"
		    "  pagewalk try 812 --progress handle_query\n"
		    "  pagewalk try 812 --metric 'wc -l <access.log'\n"
		    "  pagewalk try 812 --split                  what would it lose without THP?\n"
		    "  pagewalk try -- python3 job.py\n"
		    "  pagewalk try --runs 30 -- sort <words     each run reads the file anew\n",
	.min_words = 1,
	.max_words = 1,
	.takes_sets = true,
	.runs_commands = true,
	.flags = flags,
	.run = run,
};
