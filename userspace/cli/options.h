/* SPDX-License-Identifier: GPL-2.0-only */
/* The command line: parsing it, explaining it and completing it. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include <stdio.h>

#include "cli/command.h"

/* Returns the command's own flags and the common ones, as a new list. */
struct flag *options_of(const struct command *command);
/* Stores each flag's value and fills in arguments. argv[0] is skipped. */
int options_parse(const struct command *command, int argc, char **argv,
		  struct arguments *arguments);

void help_overview(FILE *stream);
void help_command(const struct command *command);

/*
 * The last word is the one being typed. Prints "WORD<tab>HELP" for each way to
 * finish it, ":files" if a path will do, and ":command" after "--".
 */
void complete_command_line(char **words, int count);

#endif
