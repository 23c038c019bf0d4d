// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk record: the layout and the misses, in a file that any machine can read. */
#include <string.h>
#include <unistd.h>

#include "capture/capture.h"
#include "cli/measuring.h"
#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "util/new_file.h"
#include "views/layout/fields.h"
#include "views/tlb/tlb.h"

static const struct flag flags[] = {
	MEASURING_FLAGS,
	{},
};

static void show_result(const struct profile *profile)
{
	json_object *fields = layout_process_fields(&profile->process, profile->source,
						    profile->levels);
	enum method method = profile_method(profile, RANK_MISSES);
	__autofree char *name = layout_target_name(&profile->process, profile->processes);
	char *stalls = tlb_thp_events_text(profile);

	json_put_text(fields, "file", output.path);
	json_put_text(fields, "method", method_names[method]);
	json_put_count(fields, "processes", profile->processes);
	json_put_number(fields, "seconds", profile->seconds);
	tlb_put_thp_events(fields, profile);
	document_add(fields);
	if (stalls)
		log_note("%s", stalls);
	free(stalls);
	if (profile->method == METHOD_NONE && profile->seconds > 0)
		log_note("the recording has no miss addresses: %s", profile_why_unplaced(profile));
	log_note("recorded %s, %s resident, in %s", name,
		 human_bytes(usage_resident_bytes(&profile->usage)).text, output.path);
}

static int record(struct capture *capture, const struct arguments *arguments)
{
	struct measurement measurement = measuring_plan(arguments);
	struct new_file *file;
	int err;

	/* Only the owner may read a recording, since it holds physical addresses. */
	file = new_file_open(strcmp(output.path, "-") ? output.path : "/dev/stdout", 0600);
	if (!file)
		return FAILED;
	err = capture_record(capture, &measurement, file->stream);
	if (err)
		new_file_discard(file);
	else
		err = new_file_commit(file);
	if (!err)
		show_result(&capture->profile);
	return measurement_finish(&measurement, output_close(err));
}

static int refuse_recording(const char *path)
{
	return fail("%s is a recording already: copy it", path);
}

static int run(const struct arguments *arguments)
{
	if (!output.path)
		return fail_usage("a recording needs a file: give -o FILE");
	if (!strcmp(output.path, "-") && (output.json || isatty(STDOUT_FILENO)))
		return fail_usage(
			"-o -: a recording is binary, and needs stdout to itself; give a file");
	return command_with_live_targets(arguments, record, refuse_recording);
}

const struct command record_command = {
	.name = "record",
	.usage = "(TARGET | -- COMMAND...) -o FILE [--duration SECONDS]",
	.summary = "saves the layout and the misses, to be read on any machine",
	.examples = "  pagewalk record redis-server -o redis.pw\n"
		    "  pagewalk record 812 -o before.pw --duration 0     the layout alone\n",
	.min_words = 1,
	.max_words = 1,
	.takes_sets = true,
	.runs_commands = true,
	.writes_own_file = true,
	.flags = flags,
	.run = run,
};
