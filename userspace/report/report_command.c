// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk report: one HTML file to explore, and to send on. */
#include <unistd.h>

#include "advice/advice_load.h"
#include "capture/capture.h"
#include "profile/worth.h"
#include "output/document.h"
#include "output/output.h"
#include "report/html.h"
#include "report/page_data.h"
#include "report/shares_data.h"

static const struct flag flags[] = {
	MEASURING_FLAGS,
	{},
};

/* If the target exits, the last snapshot that could be read is kept. */
static bool on_walk(void *data, const struct walk *walk)
{
	struct snapshot *kept = data, snapshot;

	if (!walk->is_first_process || (kept->levels && !walk->is_last) ||
	    snapshot_read(walk->source, &snapshot))
		return false;
	snapshot_free(kept);
	*kept = snapshot;
	return true;
}

/* If advice is NULL, the last failure says why. */
static int write_report(const struct targets *targets, struct snapshot *first,
			const struct profile *profile, const struct advice *advice)
{
	char *no_advice = advice ? NULL : string_copy(failure_text());
	unsigned int ranking = report_ranking(profile);
	struct drawn drawn;
	int err = drawn_choose(&drawn, first, targets, profile, ranking);

	if (!err) {
		json_object *data = report_data(&drawn, profile, ranking,
						advice ?: &(struct advice){});

		json_put_text(data, "no_advice", no_advice);
		(output.json ? document_add : report_write_html)(data);
	}
	drawn_free(&drawn);
	free(no_advice);
	return err;
}

static int show(struct targets *targets, const struct arguments *arguments)
{
	struct snapshot first = {};
	struct measurement measurement = { .on_walk = on_walk, .data = &first };
	struct loaded_advice loaded;
	struct profile profile;
	int err = capture_targets(targets, arguments, &measurement, &profile);

	if (!err)
		worth_calibrate(&profile);
	if (!err && !advice_load(targets, &profile, ADVICE_TO_SHOW, &loaded)) {
		err = write_report(targets, &first, &profile, &loaded.advice);
		advice_unload(&loaded);
	} else if (!err || (profile.levels && first.levels)) {
		/* A target that has ended leaves no advice, but what was measured is worth having. */
		err = write_report(targets, &first, &profile, NULL);
	}
	profile_free(&profile);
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
