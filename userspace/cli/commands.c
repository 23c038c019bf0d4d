// SPDX-License-Identifier: GPL-2.0-only
/* The list of subcommands, and what they share. */
#include <string.h>

#include "cli/command.h"
#include "capture/targets.h"

extern const struct command summary_command;
extern const struct command map_command;
extern const struct command tree_command;
extern const struct command translate_command;
extern const struct command tlb_command;
extern const struct command wss_command;
extern const struct command advise_command;
extern const struct command try_command;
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
	&wss_command,
	&advise_command,
	&try_command,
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

int command_with_target(const struct arguments *arguments,
			int (*show)(struct source *source, const struct arguments *arguments))
{
	struct source *source = target_open(arguments->words[0], arguments->source);
	int err;

	if (!source)
		return FAILED;
	source_label(source);
	err = show(source, arguments);
	source_close(source);
	return err;
}
