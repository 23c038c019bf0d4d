// SPDX-License-Identifier: GPL-2.0-only
/* Help, made from what the commands declare. */

#include "cli/options.h"

#include <ctype.h>

void help_overview(FILE *stream)
{
	fputs("Usage: pagewalk [COMMAND] TARGET [OPTION...]\n"
	      "Shows what a process's page tables hold, and where it misses the TLB.\n"
	      "TARGET is a PID, a thread ID, a process name or a recording. Most commands\n"
	      "also take --tree PID or --cgroup PATH, and some take -- COMMAND.\n\nCommands:\n",
	      stream);
	for (int i = 0; commands[i]; i++)
		fprintf(stream, "  %-10s %s\n", commands[i]->name, commands[i]->summary);
	fputs("\nExamples:\n"
	      "  pagewalk redis-server             the same as summary\n"
	      "  pagewalk tlb 812 --duration 5     where process 812 misses the TLB\n"
	      "\n'pagewalk COMMAND --help' gives a command's options, and --version the version.\n",
	      stream);
}

static void print_column(const struct column *column)
{
	printf("  %c %-10s %s", column->on_request ? '*' : ' ', column->name, column->help);
	if (column->released_name)
		printf(" (was %s)", column->released_name);
	putchar('\n');
}

void help_command(const struct command *command)
{
	__autofree struct flag *flags = options_of(command);

	printf("Usage: pagewalk %s %s\n%c%s.\n\nOptions:\n", command->name, command->usage,
	       toupper(*command->summary), command->summary + 1);
	for (const struct flag *flag = flags; flag->name; flag++) {
		__autofree char *form = string_format("--%s %s", flag->name, flag->argument ?: "");

		printf("  %c%c%c %-19s %s\n", flag->letter ? '-' : ' ', flag->letter ?: ' ',
		       flag->letter ? ',' : ' ', form, flag->help);
	}
	if (command->columns)
		puts("\nColumns (* on request):");
	for (const struct column *column = command->columns; column && column->name; column++)
		print_column(column);
	printf("\nExamples:\n%s", command->examples);
}
