/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a subcommand declares. One declaration drives parsing, help and shell
 * completion; commands.c lists them.
 */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include "capture/capture.h"
#include "output/columns.h"
#include "pagetable/source.h"

/* The words that a flag accepts. */
struct choices {
	const char *noun; /* for the error: "there is no method 'x'" */
	int count;
	const char *(*name)(int index);
};

/* A list of flags ends with an empty one. Each has either parse or choices. */
struct flag {
	const char *name;
	const char *argument; /* what help calls its value; NULL for a switch */
	const char *help;
	int (*parse)(const char *text, void *value);
	const struct choices *choices; /* value is an int or enum, and receives the index */
	void *value;
	char letter;
	bool takes_several; /* of the choices: value is an unsigned int with a bit for each */
	bool takes_file;
	bool takes_process;
	bool takes_columns; /* names from the command's main table */
};

/* For struct flag, by the type of their value. */
int flag_switch(const char *text, void *value); /* bool */
int flag_text(const char *text, void *value); /* const char * */
int flag_count(const char *text, void *value); /* u64 */
int flag_bytes(const char *text, void *value); /* u64 */
int flag_seconds(const char *text, void *value); /* double */
int flag_range(const char *text, void *value); /* struct span */

struct arguments {
	char **words; /* what is not an option */
	int count;
	char **command; /* what follows "--", or NULL */
	const char *tree; /* the values of --tree and --cgroup, or NULL */
	const char *cgroup;
	enum source_kind source;
	const char *needs_tables; /* the name of the command, if it does; else NULL */
	bool wants_help; /* if set, the other fields are not filled in */
};

#define ANY_NUMBER INT32_MAX

struct command {
	const char *name;
	const char *usage; /* what follows the name */
	const char *summary;
	const char *examples; /* whole lines */
	int min_words;
	int max_words;
	bool only_first_is_target; /* later words are not completed as targets */
	bool takes_sets; /* --tree or --cgroup may stand for the target */
	bool runs_commands; /* "-- COMMAND" may stand for the target */
	bool needs_tables; /* real ones, and so root */
	bool writes_own_file; /* it opens the -o file itself */
	const struct flag *flags; /* may be NULL */
	const struct column *columns; /* of its main table; may be NULL */
	/* Returns FAILED, BAD_USAGE or an exit status. */
	int (*run)(const struct arguments *arguments);
};

/* Ends with NULL. The first is the default. */
extern const struct command *const commands[];
/* Returns the command of this name, or NULL. */
const struct command *command_named(const char *name);

/* For a command of one process: opens and labels it, calls show and closes it. */
int command_with_target(const struct arguments *arguments, int (*show)(struct captured *target));

typedef int (*show_fn)(struct capture *capture, const struct arguments *arguments);

/* The same for every process of the words, --tree and --cgroup. "-- COMMAND" gives none. */
int command_with_targets(const struct arguments *arguments, show_fn show);
/* For what needs running processes. Unless it is NULL, refuse is called for a recording instead. */
int command_with_live_targets(const struct arguments *arguments, show_fn show,
			      int (*refuse)(const char *recording));

#endif
