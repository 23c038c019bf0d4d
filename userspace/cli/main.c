// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk: picks the subcommand, runs it, and turns its result into a status. */
#include <locale.h>
#include <string.h>

#include "cli/options.h"
#include "output/output.h"
#include "util/files.h"
#include "util/progress.h"
#include "util/signals.h"

/* The index of the first word that is not a common option, or argc. */
static int first_word(int argc, char **argv)
{
	int i = 1;

	while (i < argc && argv[i][0] == '-' && strcmp(argv[i], "--") != 0)
		i += 1 + (!strcmp(argv[i], "-o") || !strcmp(argv[i], "--output") ||
			  !strcmp(argv[i], "--source") || !strcmp(argv[i], "--tree") ||
			  !strcmp(argv[i], "--cgroup"));
	return MIN(i, argc);
}

static int run(const struct command *command, bool is_named, int argc, char **argv)
{
	struct arguments arguments;
	int err = options_parse(command, argc, argv, &arguments);

	if (!err && arguments.wants_help) {
		help_command(command);
		return 0;
	}
	if (err && !is_named && arguments.count > 1)
		return fail_usage("there is no command '%s'; see 'pagewalk --help'",
				  arguments.words[0]);
	if (!err && !command->writes_own_file)
		err = output_open();
	return err ?: command->run(&arguments);
}

static int dispatch(int argc, char **argv)
{
	int at = first_word(argc, argv);
	const struct command *command = at < argc ? command_named(argv[at]) : NULL;

	if (argc > 1 && !strcmp(argv[1], "--complete")) {
		complete_command_line(argv + 2, argc - 2);
		return 0;
	}
	if (command) {
		memmove(&argv[1 + 1], &argv[1], (at - 1) * sizeof(*argv));
		return run(command, true, argc - 1, argv + 1);
	}
	if (argc < 2) {
		help_overview(stderr);
		return 2;
	}
	if (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-V")) {
		puts("pagewalk " VERSION);
		return 0;
	}
	if (strcmp(argv[1], "--help") != 0 && strcmp(argv[1], "-h") != 0 &&
	    strcmp(argv[1], "help") != 0)
		return run(commands[0], false, argc, argv);
	command = argc > 2 ? command_named(argv[2]) : NULL;
	if (command)
		help_command(command);
	else
		help_overview(stdout);
	return 0;
}

int main(int argc, char **argv)
{
	int result;

	files_init();
	setlocale(LC_CTYPE, "");
	signals_init();
	progress_enable();
	result = output_close(dispatch(argc, argv));
	if (result >= 0)
		return result;
	log_note("%s", failure_text());
	return result == BAD_USAGE ? 2 : 1;
}
