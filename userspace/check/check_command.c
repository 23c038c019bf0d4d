// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk check: fails a build or a health check when memory is not as promised. */
#include "check/limits.h"
#include "cli/measuring.h"
#include "output/format.h"
#include "output/output.h"
#include "util/parse.h"

#define STATUS_MISSED 3

static struct limits limits;

static int flag_share(const char *text, void *value)
{
	struct limit *limit = value;

	limit->is_given = true;
	return parse_percent(text, &limit->bound);
}

static int flag_size(const char *text, void *value)
{
	struct limit *limit = value;
	u64 bytes = 0;
	int err = parse_bytes(text, &bytes);

	*limit = (struct limit){ .is_given = true, .bound = bytes };
	return err;
}

static const struct flag flags[] = {
	{ .name = "min-huge",
	  .argument = "PERCENT",
	  .help = "the least of the resident memory in huge pages",
	  .parse = flag_share,
	  .value = &limits.of[LIMIT_HUGE] },
	{ .name = "max-tables",
	  .argument = "SIZE",
	  .help = "the most memory in page tables",
	  .parse = flag_size,
	  .value = &limits.of[LIMIT_TABLES] },
	{ .name = "max-waste",
	  .argument = "SIZE",
	  .help = "the most memory that is held and not used",
	  .parse = flag_size,
	  .value = &limits.of[LIMIT_WASTE] },
	{ .name = "label",
	  .argument = "LABEL",
	  .help = "check only this memory, as summary names it",
	  .parse = flag_text,
	  .value = &limits.label },
	{},
};

/* A command must not pass on the little that it had at its start. */
static int require_seen(struct launch *launch, const struct advice *advice)
{
	if (!launch->pid)
		return 0;
	launch_reap(launch);
	if (!launch_was_missed(launch, usage_resident_bytes(&advice->usage)))
		return 0;
	return fail(
		"the command took %s, but too briefly to be checked: make it keep its memory for longer",
		human_bytes(launch->most_bytes).text);
}

static int check(struct capture *capture, const struct arguments *arguments)
{
	struct measurement measurement = { .command = arguments->command,
					   .skips_tables = !arguments->command };
	struct advice advice = {};
	int err = capture_measure(capture, &measurement, PARTS_OF_ADVICE);

	profile_disregard_misses(&capture->profile);
	err = err ?: advice_make(capture, ADVICE_TO_SHOW, &advice);
	err = err ?: require_seen(&measurement.launch, &advice);
	err = err ?: limits_measure(&limits, &advice);
	if (!err)
		limits_show(&limits, &advice);
	advice_free(&advice);
	err = measurement_finish(&measurement, output_close(err));
	return err ?: limits_are_met(&limits) ? 0 : STATUS_MISSED;
}

static int run(const struct arguments *arguments)
{
	for (enum limit_kind kind = 0; kind < LIMIT_KINDS; kind++) {
		if (limits.of[kind].is_given)
			return command_with_targets(arguments, check);
	}
	return fail_usage(
		"there is nothing to check: give --min-huge, --max-tables or --max-waste");
}

const struct command check_command = {
	.name = "check",
	.usage = "LIMIT... (TARGET | -- COMMAND...)",
	.summary = "exits with 3 if huge pages, tables or waste miss a limit",
	.examples = "  pagewalk check java --min-huge 90% --label 'Java heap'\n"
		    "  pagewalk check --cgroup postgresql@15-main --max-tables 500M\n"
		    "  pagewalk check --max-waste 64M -- ./job    when it is largest\n",
	.min_words = 1,
	.max_words = 1,
	.takes_sets = true,
	.runs_commands = true,
	.flags = flags,
	.run = run,
};
