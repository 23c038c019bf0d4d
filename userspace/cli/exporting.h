/* SPDX-License-Identifier: GPL-2.0-only */
/* --format, for the commands that can write their stacks for other programs. */
#ifndef CLI_EXPORTING_H
#define CLI_EXPORTING_H

#include "cli/command.h"
#include "views/stacks/stacks.h"

/* An enum stack_format; negative if it was not given. */
extern int export_format;
extern const struct choices export_formats;

/* clang-format off */
#define FORMAT_FLAG \
	{ .name = "format", .argument = "FORMAT", \
	  .help = "write the stacks alone, as folded or pprof", \
	  .choices = &export_formats, .value = &export_format }
/* clang-format on */

/* Checks it against the other options, and turns --stacks on. */
int export_prepare(bool has_interval);
/* Writes the list, and frees it. */
void export_stacks(struct stack_list list);

#endif
