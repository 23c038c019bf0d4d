/* SPDX-License-Identifier: GPL-2.0-only */
/* What the commands that change a running process share. */
#ifndef CLI_CHANGING_H
#define CLI_CHANGING_H

#include "apply/apply.h"
#include "cli/command.h"

/* Set by the flags below. */
extern struct apply_options changing;

/* clang-format off */
#define CHANGING_FLAGS \
	{ .name = "range", .argument = "START-END,...", \
	  .help = "change only these addresses, cold or not", \
	  .parse = apply_ranges_parse, .value = &changing.ranges }, \
	{ .name = "budget", .argument = "BYTES", \
	  .help = "the most memory to add (1/4 of what is free)", \
	  .parse = flag_bytes, .value = &changing.budget }, \
	{ .name = "allow-realtime", \
	  .help = "go ahead though real-time threads may stall", \
	  .parse = flag_switch, .value = &changing.allows_realtime }
/* clang-format on */

/* Returns the name of one of those flags that was given, or NULL. */
const char *changing_flag_given(void);
enum advice_use changing_use_of_advice(void);
/*
 * As command_with_targets(), but only for targets that may be changed. Errors call the change by
 * this name, such as "--apply".
 */
int command_with_targets_to_change(const struct arguments *arguments, const char *name,
				   show_fn show);

#endif
