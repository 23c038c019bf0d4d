// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk try: times a command with and without the advised fix. */
#include <signal.h>

#include "try/trial.h"

static u64 pairs = 10;

static const struct flag flags[] = {
	{ .name = "runs",
	  .letter = 'r',
	  .argument = "N",
	  .help = "how many times to time each side (10)",
	  .parse = flag_count,
	  .value = &pairs },
	{},
};

static int run(const struct arguments *arguments)
{
	struct trial trial;
	int err;

	if (!arguments->command)
		return fail_usage("try needs a command to run: pagewalk try -- COMMAND...");
	if (pairs < LEAST_PAIRS || pairs > MOST_PAIRS)
		return fail_usage("--runs: give from %d, which an interval needs, to %d",
				  LEAST_PAIRS, MOST_PAIRS);
	err = trial_run(&trial, arguments, pairs);
	if (!err)
		trial_show(&trial);
	if (!err && trial.was_interrupted)
		err = 128 + SIGINT;
	trial_free(&trial);
	return err;
}

const struct command try_command = {
	.name = "try",
	.usage = "[--runs N] -- COMMAND...",
	.summary = "times a command with and without the advised fix",
	.examples = "  pagewalk try -- python3 job.py\n"
		    "  pagewalk try --runs 30 -- sort <words     each run reads the file anew\n",
	.runs_commands = true,
	.flags = flags,
	.run = run,
};
