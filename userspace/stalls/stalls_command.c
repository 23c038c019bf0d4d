// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk stalls: when paging makes a program wait, and who caused it. */
#include <math.h>

#include "cli/exporting.h"
#include "cli/measuring.h"
#include "output/format.h"
#include "output/output.h"
#include "stalls/screens.h"

#define DEFAULT_SECONDS 10

static double min_seconds = -1, interval;
static u64 limit = LIMIT_NOT_GIVEN;

static const struct flag flags[] = {
	{ .name = "duration",
	  .letter = 'd',
	  .argument = "SECONDS",
	  .help = "how long to watch (10)",
	  .parse = flag_seconds,
	  .value = &measuring.seconds },
	{ .name = "min",
	  .argument = "TIME",
	  .help = "list single stalls from this long on (1ms)",
	  .parse = flag_seconds,
	  .value = &min_seconds },
	{ .name = "stacks",
	  .help = "take the call stacks of stalls",
	  .parse = flag_switch,
	  .value = &measuring.stacks },
	FORMAT_FLAG,
	{ .name = "interval",
	  .letter = 'i',
	  .argument = "SECONDS",
	  .help = "also print a line this often",
	  .parse = flag_seconds,
	  .value = &interval },
	{ .name = "limit",
	  .letter = 'n',
	  .argument = "N",
	  .help = "as -v, with this many single stalls (20); 0 is all",
	  .parse = flag_count,
	  .value = &limit },
	{},
};

static void on_interval(void *table, const struct profile *recent, double elapsed)
{
	stalls_show_interval(table, recent, elapsed);
}

static int check_known(struct stalls *stalls)
{
	if (!stalls->is_known)
		return fail("the recording holds no stalls: %s",
			    stalls->why_unknown ?: "record it again");
	if (min_seconds >= 0 && min_seconds < stalls->min_seconds)
		log_note("the recording has single stalls only from %s on",
			 human_seconds(stalls->min_seconds).text);
	stalls_raise_min(stalls, min_seconds);
	return 0;
}

static int show(struct capture *capture, const struct arguments *arguments)
{
	struct measurement measurement = measuring_plan(arguments);
	struct table *intervals = NULL;
	int err;

	measurement.usual_seconds = DEFAULT_SECONDS;
	if (min_seconds >= 0)
		measurement.min_stall_seconds = min_seconds;
	measurement.interval = interval;
	measurement.on_interval = on_interval;
	measurement.data = &intervals;
	err = capture_measure(capture, &measurement, PART(STALLS)) ?:
		      check_known(&capture->profile.stalls);
	if (intervals) {
		table_end(intervals);
		output_blank_line();
	}
	if (!err && export_format >= 0)
		export_stacks(stack_list_of_stalls(&capture->profile));
	else if (!err)
		stalls_show(&capture->profile, capture->command, limit);
	return measurement_finish(&measurement, output_close(err));
}

static int run(const struct arguments *arguments)
{
	if (!measuring.seconds)
		return fail_usage("--duration: stalls take time to see, so give more than 0");
	if (interval && interval < 0.1)
		return fail_usage("--interval: it must be 0.1 seconds or more");
	output.verbose |= limit != LIMIT_NOT_GIVEN || output.sort;
	return export_prepare(interval) ?: command_with_targets(arguments, show);
}

const struct command stalls_command = {
	.name = "stalls",
	.usage = "(TARGET | -- COMMAND...) [--duration SECONDS]",
	.summary = "when paging makes a program wait, and who caused it",
	.examples = "  pagewalk stalls redis-server\n"
		    "  pagewalk stalls 812 --duration 60m --interval 10   to match with its log\n"
		    "  pagewalk stalls 812 --min 100us -v                 shorter ones too\n"
		    "  pagewalk stalls -- ./server                        until it exits\n",
	.min_words = 1,
	.max_words = 1,
	.takes_sets = true,
	.runs_commands = true,
	.flags = flags,
	.columns = stalls_worst_columns,
	.run = run,
};
