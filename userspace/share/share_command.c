// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk share: the frames that processes have in common. */
#include "capture/capture.h"
#include "cli/command.h"
#include "output/output.h"
#include "output/table.h"
#include "proc/headroom.h"
#include "share/sharing.h"
#include "util/parse.h"
#include "util/progress.h"

#define DEFAULT_LIMIT 6
/* The frame table may use 1/8 of memory, which is enough for a machine with 64 times as much. */
#define MEMORY_DIVISOR 8

static bool has_frame;
static u64 frame;
static u64 limit = LIMIT_NOT_GIVEN;

static int parse_frame(const char *text, void *unused)
{
	has_frame = true;
	return parse_address(text, &frame);
}

static const struct flag flags[] = {
	{ .name = "frame",
	  .argument = "PHYS",
	  .help = "who maps this physical address (default: any process)",
	  .parse = parse_frame },
	{ .name = "limit",
	  .letter = 'n',
	  .argument = "N",
	  .help = "how many rows of each table to print (6); 0 is all",
	  .parse = flag_count,
	  .value = &limit },
	{},
};

/* On failure, *failed is the index of the target that could not be read. */
static int read_and_show(const struct capture *capture, size_t *failed)
{
	struct sharing sharing = { .budget = machine_memory() / MEMORY_DIVISOR };
	__autofree struct mappers mappers = {};
	int err = 0;

	vector_for_each(target, capture) {
		/* The targets of --frame may be every process, and its text labels only mappers. */
		if (!has_frame || output.json)
			source_label(target->source);
		vector_add(&sharing.sharers)->source = target->source;
	}
	progress_begin_group();
	for (size_t i = 0; has_frame && !err && i < capture->count; i++) {
		size_t before = mappers.count;

		*failed = i;
		err = mappers_find(capture->at[i].source, frame, &mappers);
		if (mappers.count > before)
			source_label(capture->at[i].source);
	}
	if (!err && (!has_frame || output.json))
		err = sharing_read(&sharing, failed);
	progress_end_group();
	if (!err && has_frame)
		mappers_show(&sharing, frame, &mappers, limit);
	else if (!err)
		sharing_show(&sharing, limit);
	sharing_free(&sharing);
	return err;
}

static int show(struct capture *capture, const struct arguments *arguments)
{
	int err = capture->count ? 0 : capture_add_all(capture);
	size_t failed = 0;

	/* A process that fails midway is already in the counts, so drop it and start again. */
	while (!err && read_and_show(capture, &failed)) {
		err = capture_drop(capture, failed);
		for (size_t i = capture->count; !err && i--;) {
			if (source_read_top(capture->at[i].source, &(u64){ 0 }))
				err = capture_drop(capture, i);
		}
	}
	return err;
}

static int run(const struct arguments *arguments)
{
	if (!arguments->count && !arguments->tree && !arguments->cgroup && !has_frame)
		return fail_usage("too few arguments; usage: pagewalk share TARGET...");
	if (has_frame && (output.columns || output.sort))
		return fail_usage("--frame has a table of its own: leave out --columns and --sort");
	if (limit == LIMIT_NOT_GIVEN)
		limit = has_frame ? 0 : DEFAULT_LIMIT;
	return command_with_targets(arguments, show);
}

const struct command share_command = {
	.name = "share",
	.usage = "TARGET... [--frame PHYS]",
	.summary = "the frames that processes share, and their page-table cost",
	.examples = "  pagewalk share postgres                every process of that name\n"
		    "  pagewalk share 812 813 --sort -COW\n"
		    "  pagewalk share --frame 0x1a2b3c000     who maps this frame\n",
	.max_words = ANY_NUMBER,
	.takes_sets = true,
	.flags = flags,
	.columns = sharing_columns,
	.needs_tables = true,
	.run = run,
};
