/* SPDX-License-Identifier: GPL-2.0-only */
/* What the commands that measure misses share. */
#ifndef CLI_MEASURING_H
#define CLI_MEASURING_H

#include "cli/command.h"
#include "measure/measure.h"

/* Set by the flags below. A number is negative if it was not given. */
extern struct measuring_options {
	double seconds;
	int method;
	bool clear_refs;
	bool stacks;
} measuring;

extern const struct choices measuring_methods;

/* clang-format off */
#define CLEAR_REFS_FLAG \
	{ .name = "clear-refs", \
	  .help = "allow clear_refs, though it stalls the target", \
	  .parse = flag_switch, .value = &measuring.clear_refs }
#define STACKS_FLAG \
	{ .name = "stacks", \
	  .help = "take call stacks, and see who allocates", \
	  .parse = flag_switch, .value = &measuring.stacks }
#define MEASURING_FLAGS \
	{ .name = "duration", .letter = 'd', .argument = "SECONDS", \
	  .help = "how long to measure misses (3); 0 skips it", \
	  .parse = flag_seconds, .value = &measuring.seconds }, \
	{ .name = "method", .argument = "METHOD", \
	  .help = "pebs, ibs, ip, accessed-bit, faults or none", \
	  .choices = &measuring_methods, .value = &measuring.method }, \
	CLEAR_REFS_FLAG, STACKS_FLAG
/* clang-format on */

/* Returns what the options ask for, for capture_measure(). */
struct measurement measuring_plan(const struct arguments *arguments);

#endif
