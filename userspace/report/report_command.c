// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk report: one HTML file to explore, and to send on. */
#include <unistd.h>

#include "advice/advice.h"
#include "capture/capture.h"
#include "cli/measuring.h"
#include "output/document.h"
#include "output/output.h"
#include "report/page_data.h"

#define GROWTH 1.25

static const struct flag flags[] = {
	MEASURING_FLAGS,
	{},
};

/* If the target exits, the snapshot that is left is from near its peak. */
static bool on_walk(void *data, const struct walk *walk)
{
	struct machine_cache machine = {};
	struct captured now = { walk->source, &machine };
	struct snapshot *kept = data, snapshot;
	bool has_grown = usage_resident_bytes(walk->usage) >
			 GROWTH * (double)usage_resident_bytes(&kept->total);
	bool is_kept = walk->is_first_process && (!kept->levels || has_grown || walk->is_last) &&
		       !snapshot_read(&now, &snapshot);

	if (is_kept) {
		snapshot_free(kept);
		*kept = snapshot;
	}
	captured_forget(&now, ALL_PARTS);
	machine_cache_free(&machine);
	return is_kept;
}

/* A command that has exited is kept as a zombie, so the profile does not say so. */
static void mark_ended(struct profile *profile, const struct launch *launch)
{
	vector_for_each(member, &profile->members)
		member->has_ended |= member->process.pid == launch->pid &&
				     launch_has_exited(launch);
}

/* If the measurement failed, there is no advice, and the last failure says why. */
static int write_report(struct capture *capture, struct snapshot *first, bool has_failed)
{
	__autofree char *no_advice = has_failed ? string_copy(failure_text()) : NULL;
	const struct profile *profile = &capture->profile;
	unsigned int ranking = report_ranking(profile);
	struct advice advice = {};
	struct drawn drawn;
	/* Before the advice, which would read the swap of shared memory at a coarser grain. */
	int err = drawn_choose(&drawn, first, capture, ranking);

	if (!err && !has_failed && advice_make(capture, ADVICE_TO_SHOW, &advice))
		no_advice = string_copy(failure_text());
	if (!err) {
		json_object *data = report_data(&drawn, profile, ranking, &advice);

		json_put_text(data, "no_advice", no_advice);
		(output.json ? document_add : report_write_html)(data);
	}
	advice_free(&advice);
	drawn_free(&drawn);
	return err;
}

static int show(struct capture *capture, const struct arguments *arguments)
{
	struct measurement measurement = measuring_plan(arguments);
	struct snapshot first = {};
	int err;

	measurement.on_walk = on_walk;
	measurement.data = &first;
	err = capture_measure(capture, &measurement, PARTS_OF_ADVICE | PART(TIME) | PART(STALLS));
	if (measurement.launch.pid)
		mark_ended(&capture->profile, &measurement.launch);
	/* A target that has ended leaves no advice, but what was measured is worth having. */
	if (!err || (capture->profile.levels && first.levels))
		err = write_report(capture, &first, err);
	snapshot_free(&first);
	return measurement_finish(&measurement, output_close(err));
}

static int run(const struct arguments *arguments)
{
	if (!output.json && isatty(fileno(output_stream())))
		return fail_usage(
			"a report is an HTML page: name a file for it, with -o FILE.html");
	return command_with_targets(arguments, show);
}

const struct command report_command = {
	.name = "report",
	.usage = "-o FILE.html [--duration SECONDS] (TARGET | -- COMMAND...)",
	.summary = "one HTML file: the misses, the advice, the map and the tables",
	.examples = "  pagewalk report redis-server -o redis.html\n"
		    "  pagewalk report --cgroup postgresql@15-main -o db.html\n"
		    "  pagewalk report -o build.html -- make -j8\n"
		    "  pagewalk report 812 --duration 0 -o layout.html     measures nothing\n",
	.min_words = 1,
	.max_words = 1,
	.takes_sets = true,
	.runs_commands = true,
	.flags = flags,
	.run = run,
};
