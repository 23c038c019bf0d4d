// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk top: every process, by misses, table memory and huge-page share. */
#include <math.h>
#include <unistd.h>

#include "cli/measuring.h"
#include "output/output.h"
#include "top/screens.h"
#include "util/signals.h"

#define MIN_INTERVAL 0.1

static bool batch, prometheus;
static double interval = 2;
static u64 count = 1, limit;
static enum grouping grouping;

static const char *grouping_name(int index)
{
	return index == BY_CGROUP ? "cgroup" : "process";
}

static const struct choices groupings = {
	.noun = "grouping",
	.count = GROUPINGS,
	.name = grouping_name,
};

static const struct flag flags[] = {
	{ .name = "batch",
	  .help = "print plain text, as when there is no terminal",
	  .parse = flag_switch,
	  .value = &batch },
	{ .name = "prometheus",
	  .help = "print metrics for node_exporter's textfile collector",
	  .parse = flag_switch,
	  .value = &prometheus },
	{ .name = "group",
	  .letter = 'g',
	  .argument = "BY",
	  .help = "a row for each process (the default) or cgroup",
	  .choices = &groupings,
	  .value = &grouping },
	{ .name = "interval",
	  .letter = 'i',
	  .argument = "SECONDS",
	  .help = "how long each report counts misses for (2)",
	  .parse = flag_seconds,
	  .value = &interval },
	{ .name = "duration",
	  .letter = 'd',
	  .argument = "SECONDS",
	  .help = "as --interval; 0 prints one report, with no misses",
	  .parse = flag_seconds,
	  .value = &interval },
	{ .name = "count",
	  .letter = 'c',
	  .argument = "N",
	  .help = "how many reports to print (1); 0 is until Ctrl-C",
	  .parse = flag_count,
	  .value = &count },
	{ .name = "limit",
	  .letter = 'n',
	  .argument = "N",
	  .help = "how many rows to print; 0 is all",
	  .parse = flag_count,
	  .value = &limit },
	{ .name = "method",
	  .argument = "METHOD",
	  .help = "how to sample an opened row, as for tlb",
	  .choices = &measuring_methods,
	  .value = &measuring.method },
	{},
};

static void print_reports(struct monitor *monitor)
{
	struct listing listing = overview_listing();
	bool is_counting = interval && !monitor_start_counting(monitor), goes_on = true;
	double next = clock_now() + (is_counting ? interval : 0);

	if (!interval)
		monitor_stop_counting(monitor, "--duration is 0");
	for (u64 done = 0; goes_on && (!count || done < count); done++) {
		/* Ctrl-C still gives what has been counted. */
		signals_hold();
		goes_on = !signals_sleep_until(next);
		signals_defer(0);
		next = clock_now() + interval;
		monitor_read_counts(monitor);
		monitor_read_layouts(monitor, INFINITY);
		overview_list(&listing, &monitor->overview, grouping);
		if (done)
			output_blank_line();
		(prometheus ? prometheus_show : overview_show)(&monitor->overview, &listing,
							       grouping, limit ?: SIZE_MAX);
		goes_on &= !ferror(output_stream());
	}
	listing_clear(&listing);
}

static bool is_full_screen(void)
{
	return !batch && !prometheus && !output.json && !output.path && interval && count == 1 &&
	       !limit && isatty(STDIN_FILENO) && isatty(STDOUT_FILENO);
}

static int check_options(void)
{
	if (prometheus && (batch || output.json))
		return fail_usage(
			"--prometheus is a format of its own: leave out --batch and --json");
	if (count != 1 && (prometheus || output.json))
		return fail_usage(
			"--%s prints one report: leave out --count, and run it again for the next",
			prometheus ? "prometheus" : "json");
	if (interval < MIN_INTERVAL && (interval || count != 1))
		return fail_usage("--interval: it must be %g seconds or more", MIN_INTERVAL);
	if (measuring.method == METHOD_FAULTS)
		return fail_usage(
			"--method: page faults are not TLB misses; 'pagewalk tlb' ranks by them");
	return 0;
}

static int refuse_recording(const char *path)
{
	return fail_usage("top shows live processes, and that is a recording: try 'pagewalk tlb'");
}

static int show(struct capture *capture, const struct arguments *arguments)
{
	const struct selector *selector = capture->count ? &capture->selector : NULL;
	struct monitor monitor;
	int err;

	/* Each report lists the processes anew. */
	capture_drop_all(capture);
	err = monitor_open(&monitor, selector, arguments->source);
	if (!err && is_full_screen())
		err = top_live(&monitor, interval, measuring_plan(arguments).method, grouping);
	else if (!err)
		print_reports(&monitor);
	monitor_close(&monitor);
	return err;
}

static int run(const struct arguments *arguments)
{
	return check_options() ?: command_with_live_targets(arguments, show, refuse_recording);
}

const struct command top_command = {
	.name = "top",
	.usage = "[TARGET] [--group cgroup] [--batch | --prometheus]",
	.summary = "every process, live, by misses, table memory and huge-page share",
	.examples =
		"  pagewalk top                   Enter opens a process, and q quits\n"
		"  pagewalk top --group cgroup    a row for each service or container\n"
		"  pagewalk top --cgroup postgresql@15-main\n"
		"  pagewalk top --batch --sort -PT-MEM --limit 10\n"
		"  pagewalk top --prometheus -o /var/lib/prometheus/node-exporter/pagewalk.prom\n",
	.max_words = 1,
	.takes_sets = true,
	.flags = flags,
	.columns = overview_columns,
	.needs_tables = true,
	.run = run,
};
