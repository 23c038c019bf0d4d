// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk tlb: where a process misses the TLB. */
#include <string.h>

#include "cli/exporting.h"
#include "cli/measuring.h"
#include "output/output.h"
#include "views/tlb/tlb.h"

static unsigned int ranking;
static bool has_ranking; /* from --event */
static double interval;
static u64 limit = LIMIT_NOT_GIVEN;

static const char *event_choice(int index)
{
	return event_names[index];
}

static const struct choices event_choices = {
	.noun = "event",
	.count = SAMPLED_EVENTS,
	.name = event_choice,
};

static const struct flag flags[] = {
	MEASURING_FLAGS,
	FORMAT_FLAG,
	{ .name = "event",
	  .letter = 'e',
	  .argument = "EVENT",
	  .help = "rank by one kind of miss, or by page-faults",
	  .choices = &event_choices,
	  .takes_several = true,
	  .value = &ranking },
	{ .name = "interval",
	  .letter = 'i',
	  .argument = "SECONDS",
	  .help = "also print a line this often",
	  .parse = flag_seconds,
	  .value = &interval },
	{ .name = "limit",
	  .letter = 'n',
	  .argument = "N",
	  .help = "how many regions to print (up to 10); 0 is all",
	  .parse = flag_count,
	  .value = &limit },
	{},
};

static void on_interval(void *table, const struct profile *recent, double elapsed)
{
	tlb_show_interval(table, recent, ranking, elapsed);
}

/* With no misses to write, page faults are of more use than nothing. */
static int export(const struct profile *profile)
{
	if (profile_method(profile, ranking) == METHOD_NONE && ranking != RANK_FAULTS) {
		if (has_ranking)
			return fail("misses were not placed: %s", profile_why_unplaced(profile));
		log_note("these are page faults, as misses were not placed: %s",
			 profile_why_unplaced(profile));
		ranking = RANK_FAULTS;
	}
	export_stacks(stack_list_of_events(profile, ranking));
	return 0;
}

static int show(struct capture *capture, const struct arguments *arguments)
{
	struct table *intervals = NULL;
	struct measurement measurement = measuring_plan(arguments);
	const struct profile *profile = &capture->profile;
	int err;

	measurement.interval = interval;
	measurement.on_interval = on_interval;
	measurement.data = &intervals;
	err = capture_measure(capture, &measurement, PART(PROFILE));
	if (intervals) {
		table_end(intervals);
		output_blank_line();
	}
	/* A recording of page faults has nothing else to rank by. */
	if (!err && !has_ranking && profile->method == METHOD_FAULTS)
		ranking = RANK_FAULTS;
	if (!err && export_format >= 0)
		err = export(profile);
	else if (!err)
		tlb_show(profile, ranking, limit);
	return measurement_finish(&measurement, output_close(err));
}

static int run(const struct arguments *arguments)
{
	has_ranking = ranking;
	if (!ranking)
		ranking = measuring.method == METHOD_FAULTS ? RANK_FAULTS : RANK_MISSES;
	if (ranking & RANK_MISSES && (ranking & RANK_FAULTS || measuring.method == METHOD_FAULTS))
		return fail_usage(
			"page faults are not TLB misses, so one ranking cannot take both: choose one");
	if (ranking == RANK_FAULTS && measuring.method < 0)
		measuring.method = METHOD_FAULTS;
	if (interval && interval < 0.1)
		return fail_usage("--interval: it must be 0.1 seconds or more");
	return export_prepare(interval) ?: command_with_targets(arguments, show);
}

const struct command tlb_command = {
	.name = "tlb",
	.usage = "(TARGET | -- COMMAND...) [--duration SECONDS]",
	.summary = "where a process misses the TLB: regions, functions and threads",
	.examples =
		"  pagewalk tlb redis-server --duration 5\n"
		"  pagewalk tlb --cgroup postgresql@15-main     a whole service\n"
		"  pagewalk tlb 812 --event itlb-misses\n"
		"  pagewalk tlb --event page-faults -- make     with its children, until it exits\n"
		"  pagewalk tlb --stacks -- ./train             and who allocated it\n"
		"  pagewalk tlb 812 --format pprof -o tlb.pb.gz\n",
	.min_words = 1,
	.max_words = 1,
	.takes_sets = true,
	.runs_commands = true,
	.flags = flags,
	.columns = tlb_region_columns,
	.run = run,
};
