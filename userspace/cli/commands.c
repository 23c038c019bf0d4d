// SPDX-License-Identifier: GPL-2.0-only
/* The list of subcommands, and what they share. */
#include "cli/command.h"

#include <string.h>

#include "capture/capture.h"

extern const struct command summary_command;
extern const struct command map_command;
extern const struct command tree_command;
extern const struct command translate_command;
extern const struct command tlb_command;
extern const struct command stalls_command;
extern const struct command wss_command;
extern const struct command advise_command;
extern const struct command try_command;
extern const struct command check_command;
extern const struct command share_command;
extern const struct command model_command;
extern const struct command record_command;
extern const struct command diff_command;
extern const struct command report_command;
extern const struct command top_command;
extern const struct command doctor_command;

/* clang-format off */
const struct command *const commands[] = {
	&summary_command,
	&map_command,
	&tree_command,
	&translate_command,
	&tlb_command,
	&stalls_command,
	&wss_command,
	&advise_command,
	&try_command,
	&check_command,
	&share_command,
	&model_command,
	&record_command,
	&diff_command,
	&report_command,
	&top_command,
	&doctor_command,
	NULL,
};
/* clang-format on */

const struct command *command_named(const char *name)
{
	for (int i = 0; commands[i]; i++) {
		if (!strcmp(commands[i]->name, name))
			return commands[i];
	}
	return NULL;
}

/* A recording may lack them too. */
static int command_check_sources(const struct arguments *arguments)
{
	return arguments->needs_tables ? sources_require_tables(arguments->needs_tables) : 0;
}

int command_with_target(const struct arguments *arguments, int (*show)(struct captured *target))
{
	struct capture capture = { .kind = arguments->source };
	int err = capture_add_one(&capture, arguments->words[0]) ?:
			  command_check_sources(arguments)	 ?:
								   show(capture.at);

	capture_close(&capture);
	return err;
}

int command_with_live_targets(const struct arguments *arguments, show_fn show,
			      int (*refuse)(const char *recording))
{
	struct capture capture = { .kind = arguments->source };
	int err = 0;

	for (int i = 0; i < arguments->count && !err; i++)
		err = capture_add(&capture, arguments->words[i]);
	if (!err && arguments->tree)
		err = capture_add_tree(&capture, arguments->tree);
	if (!err && arguments->cgroup)
		err = capture_add_cgroup(&capture, arguments->cgroup);
	err = err ?: command_check_sources(arguments);
	if (!err)
		err = refuse && capture_is_recorded(&capture) ? refuse(arguments->words[0]) :
								show(&capture, arguments);
	capture_close(&capture);
	return err;
}

int command_with_targets(const struct arguments *arguments, show_fn show)
{
	return command_with_live_targets(arguments, show, NULL);
}
