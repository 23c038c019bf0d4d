// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk advise: why memory is in small pages, and what fixing that would cost. */
#include <math.h>

#include "advice/advice.h"
#include "advise/screens.h"
#include "apply/apply.h"
#include "capture/capture.h"
#include "cli/measuring.h"
#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "output/table.h"
#include "pagetable/seen_pages.h"
#include "profile/worth.h"

#define LISTED_PROCESSES 20

static bool applies;
static struct apply_options options = { .budget = NO_BUDGET };
static u64 limit = LIMIT_NOT_GIVEN;

static const struct flag flags[] = {
	MEASURING_FLAGS,
	{ .name = "apply",
	  .help = "collapse the recommended ranges, and measure again",
	  .parse = flag_switch,
	  .value = &applies },
	{ .name = "dry-run",
	  .help = "say what --apply would do, and change nothing",
	  .parse = flag_switch,
	  .value = &options.is_dry_run },
	{ .name = "allow-realtime",
	  .help = "let --apply stall a process with real-time threads",
	  .parse = flag_switch,
	  .value = &options.allows_realtime },
	{ .name = "budget",
	  .argument = "BYTES",
	  .help = "the most memory --apply may add (1/4 of what is free)",
	  .parse = flag_bytes,
	  .value = &options.budget },
	{ .name = "range",
	  .argument = "START-END,...",
	  .help = "keep --apply to these addresses, cold or not",
	  .parse = apply_ranges_parse,
	  .value = &options.ranges },
	{ .name = "limit",
	  .letter = 'n',
	  .argument = "N",
	  .help = "as -v, with this many ranges (10); 0 is all",
	  .parse = flag_count,
	  .value = &limit },
	{},
};

static int add_usage(const struct source *target, struct seen_pages *seen, struct usage *sum)
{
	struct source *fresh = source_reopen(target);
	struct walker walker = seen ? seen_pages_walker(seen, sum) : (struct walker){};
	struct usage own = {};
	int err = FAILED;

	if (fresh)
		err = seen ? walk_tables(fresh, &walker) : usage_read(fresh, sum, NULL, NULL);

	err = err ?: shmem_swap_add_all(fresh, &own);
	usage_add_shared_swap(sum, &own);
	source_close(fresh);
	return err;
}

/* Fails only if no process can be read any more. */
static int read_usage(const struct capture *capture, struct usage *usage)
{
	struct seen_pages seen = {};
	int err = FAILED;

	*usage = (struct usage){};
	vector_for_each(target, capture) {
		if (!add_usage(target->source, capture->count > 1 ? &seen : NULL, usage))
			err = 0;
		else if (capture->count > 1)
			source_leave_out(target->source);
	}
	seen_pages_free(&seen);
	return err;
}

static int apply(struct capture *capture, const struct arguments *arguments,
		 const struct advice *advice, bool is_interrupted)
{
	const struct profile *before = &capture->profile;
	struct outcome outcome = { .stop = is_interrupted ? STOP_INTERRUPTED : STOP_NONE };
	struct capture after = { .kind = capture->kind, .selector = capture->selector };
	struct measurement measurement = measuring_plan(arguments);
	bool measures;
	int err;

	if (profile_method(before, RANK_MISSES) == METHOD_NONE)
		outcome.paid.share = NAN;
	if (apply_run(advice, &capture->selector, &options, &outcome))
		return FAILED;
	err = read_usage(capture, &outcome.after);
	if (err && !outcome.is_dry_run)
		failure_set("%s, after %s had been collapsed", failure_text(),
			    human_bytes(outcome.paid.huge_pages * HUGE_BYTES).text);
	if (err)
		outcome_put_applied(advice, &outcome, false);
	else if (options.ranges.count && !outcome.attempts.count)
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
	return err;
}

/* --duration 0 asks for advice by layout alone, even where the profile has misses. */
static void disregard_misses(struct profile *profile)
{
	free(profile->no_method);
	profile->no_method = string_copy("--duration is 0");
	profile->method = METHOD_NONE;
	profile->seconds = 0;
	profile->needs_clear_refs = false;
}

static size_t count_trees(const struct processes *processes)
{
	struct sparse is_member = {};
	size_t trees = 0;

	vector_for_each(process, processes)
		*sparse_at(&is_member, process->pid) = true;
	vector_for_each(process, processes)
		trees += !*sparse_peek(&is_member, process->parent);
	sparse_free(&is_member);
	return trees;
}

static int refuse_name(const char *name, const struct processes *processes)
{
	__autofree char *list = NULL;

	for (size_t i = 0; i < MIN(processes->count, LISTED_PROCESSES); i++)
		string_append(&list, "%s%d", i ? ", " : "", processes->at[i].pid);
	failure_set(
		"'%s' matches %zu processes (%s%s), and --apply does not go by a name alone: give a PID, --tree PID or --cgroup",
		name, processes->count, list, processes->count > LISTED_PROCESSES ? ", ..." : "");
	return FAILED;
}

/* A name must be that of one process, or of one tree. It is then fixed, so no namesake joins. */
static int resolve_name(struct selector *selector)
{
	__autofree struct processes processes = selector_list(selector);
	int err = 0;

	if (!processes.count)
		err = fail("every process named '%s' has exited", selector->name);
	else if ((selector->has_descendants ? count_trees(&processes) : processes.count) > 1)
		err = refuse_name(selector->name, &processes);
	else
		*selector = (struct selector){ .process = *processes.at,
					       .has_descendants = selector->has_descendants,
					       .members = selector->members };
	return err;
}

static int refuse_recording(const char *path)
{
	return fail("--apply changes a running process, and this is a recording: give a PID");
}

static int check_apply(struct capture *capture)
{
	if (capture->selector.name && !apply_ranges_have_pids(&options.ranges) &&
	    resolve_name(&capture->selector))
		return FAILED;
	vector_for_each(target, capture) {
		const struct process *process = &target->source->process;

		if (apply_check(process, &options) &&
		    !(target->is_optional && process_has_exited(process)))
			return FAILED;
	}
	if (apply_begin(&options))
		return FAILED;
	document_promise();
	return 0;
}

static enum advice_use use_of_advice(void)
{
	if (!applies)
		return ADVICE_TO_SHOW;
	return options.ranges.count ? ADVICE_TO_APPLY_IN_RANGES : ADVICE_TO_APPLY;
}

static int show(struct capture *capture, const struct arguments *arguments)
{
	struct measurement measurement = measuring_plan(arguments);
	struct advice advice = {};
	int err;

	if (applies && check_apply(capture))
		return FAILED;
	measurement.skips_tables = !measuring.seconds && !arguments->command;
	err = capture_measure(capture, &measurement, PARTS_OF_ADVICE | (applies ? 0 : PART(TIME)));
	if (!measuring.seconds)
		disregard_misses(&capture->profile);
	err = err ?: advice_make(capture, use_of_advice(), &advice);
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
	applies |= options.is_dry_run;
	/* These are about the table of ranges, which the first screen does not have. */
	output.verbose |= limit != LIMIT_NOT_GIVEN || output.sort;
	if (applies && arguments->command)
		return fail_usage(
			"--apply changes a running process, and a command has ended by the time there is advice: start it, and give its PID");
	if (options.budget != NO_BUDGET && !applies)
		return fail_usage("--budget limits --apply: give both, or neither");
	if (options.ranges.count && !applies)
		return fail_usage("--range limits --apply: give both, or neither");
	if (options.allows_realtime && !applies)
		return fail_usage("--allow-realtime is for --apply: give both, or neither");
	if (measuring.method == METHOD_FAULTS)
		return fail_usage(
			"advice is ranked by TLB misses, and page faults are not TLB misses: leave out --method");
	return command_with_live_targets(arguments, show, applies ? refuse_recording : NULL);
}

const struct command advise_command = {
	.name = "advise",
	.usage = "(TARGET [--apply | --dry-run] | -- COMMAND...)",
	.summary = "why memory is not in huge pages, the fix, and its cost",
	.examples = "  pagewalk advise redis-server\n"
		    "  pagewalk advise --cgroup postgresql@15-main   a whole service\n"
		    "  pagewalk advise -- ./train                    until it exits\n"
		    "  pagewalk advise -J -o out.json -- ./train     apart from its output\n"
		    "  pagewalk advise 812 --duration 0              by its layout alone\n"
		    "  pagewalk advise 812 --dry-run                 what --apply would do\n"
		    "  pagewalk advise 812 --apply --budget 256M\n",
	.min_words = 1,
	.max_words = 1,
	.takes_sets = true,
	.runs_commands = true,
	.flags = flags,
	.columns = advice_columns,
	.run = run,
};
