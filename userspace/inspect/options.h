/* SPDX-License-Identifier: GPL-2.0-only */
/* The options of runtimes in a process's environment: which it has, and which would work. */
#ifndef INSPECT_OPTIONS_H
#define INSPECT_OPTIONS_H

#include "inspect/thp_facts.h"
#include "label/runtime.h"

#define for_each_option(option, options)                                                    \
	for (u32 left_ = (options), option; left_ && (option = __builtin_ctz(left_), true); \
	     left_ &= left_ - 1)

const char *option_variable(const struct thp_facts *facts, enum env_option option);
/* Whether "NAME=value" sets its variable. */
bool option_is_of_entry(const struct thp_facts *facts, enum env_option option, const char *entry);
/* Returns the value of its variable in the process, which is empty if it is not set. */
const char *option_present_value(const struct thp_facts *facts, enum env_option option);
/* Returns those of the options that are in the same variable as this one. */
u32 options_beside(enum env_option option, u32 options);
/* For options of one variable: returns its whole new value, as a new string. */
char *options_merge(const struct thp_facts *facts, u32 options);
/* Sets options_in_force, once the other facts are there. */
void options_find_in_force(const struct source *source, struct thp_facts *facts);

/* For a live process: sets what the facts say of options, and THP_SMALL_BLOCKS in their VMAs. */
void options_read(const struct source *source, struct thp_facts *facts);

#endif
