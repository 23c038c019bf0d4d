// SPDX-License-Identifier: GPL-2.0-only
/* What may come next on a command line, for the scripts in packaging/. */

#include "cli/options.h"

#include <stdio.h>
#include <string.h>

#include "util/names.h"

/* A word being typed: what stays as it is, and the part to finish. */
struct partial {
	const char *word;
	const char *part;
};

static struct partial whole_word(const char *word)
{
	return (struct partial){ .word = word, .part = word };
}

static void offer(struct partial partial, const char *name, const char *help)
{
	if (!strncasecmp(name, partial.part, strlen(partial.part)))
		printf("%.*s%s\t%s\n", (int)(partial.part - partial.word), partial.word, name,
		       help);
}

static void offer_process(const struct process *process, void *word)
{
	__autofree char *safe = name_for_terminal(process->name);
	char pid[16];
	struct partial partial = whole_word(word);

	snprintf(pid, sizeof(pid), "%d", process->pid);
	if (*partial.word >= '0' && *partial.word <= '9')
		offer(partial, pid, safe);
	/* Readline leaves $ and ` unquoted. Any process can be reached by its PID. */
	if (!strcmp(safe, process->name) && !strchr(":-~", *safe) && !strpbrk(safe, "$`"))
		offer(partial, safe, "");
}

static void offer_value(const struct command *command, const struct flag *flag,
			struct partial partial)
{
	const char *comma = strrchr(partial.part, ',');

	if (flag->takes_file) {
		puts(":files");
		return;
	}
	partial.part = comma ? comma + 1 : partial.part + strspn(partial.part, "+-");
	if (flag->takes_columns) {
		for (const struct column *column = command->columns; column && column->name;
		     column++)
			offer(partial, column->name, column->help);
	}
	for (int i = 0; flag->choices && i < flag->choices->count; i++)
		offer(partial, flag->choices->name(i), "");
}

/* The flag that a word such as "-o", "--sort" or "--sort=RSS" names, if it takes a value. */
static const struct flag *flag_with_value(const struct flag *flag, const char *word)
{
	size_t length = strcspn(word, "=");

	for (; *word == '-' && flag->name; flag++) {
		bool is_long = word[1] == '-' && strlen(flag->name) == length - 2 &&
			       !strncmp(word + 2, flag->name, length - 2);

		if (is_long || (length == 2 && word[1] == flag->letter))
			return flag->argument ? flag : NULL;
	}
	return NULL;
}

static void offer_flags(const struct flag *flag, const char *word)
{
	for (; flag->name; flag++) {
		__autofree char *name = string_format("--%s", flag->name);

		offer(whole_word(word), name, flag->help);
	}
}

/* What the words before the last have settled. */
struct line {
	const struct command *command;
	bool is_named;
	struct flag *flags;
	const struct flag *pending; /* its value comes next */
	int words;
};

static void take_word(struct line *line, const char *word)
{
	const struct command *named = line->is_named || line->words ? NULL : command_named(word);

	if (line->pending) {
		line->pending = NULL;
	} else if (*word == '-') {
		line->pending = strchr(word, '=') ? NULL : flag_with_value(line->flags, word);
	} else if (named) {
		free(line->flags);
		*line = (struct line){ .command = named,
				       .is_named = true,
				       .flags = options_of(named) };
	} else {
		line->words++;
	}
}

static void offer_word(const struct line *line, char *word)
{
	bool wants_command = !line->is_named && !line->words;

	for (int i = 0; wants_command && commands[i]; i++)
		offer(whole_word(word), commands[i]->name, commands[i]->summary);
	/* With nothing typed, the commands would drown in the processes. */
	if ((wants_command && !*word) || line->words >= line->command->max_words ||
	    (line->words && line->command->only_first_is_target))
		return;
	process_for_each(offer_process, word);
	puts(":files");
}

static void offer_next(const struct line *line, char *word)
{
	const struct flag *joined = strchr(word, '=') ? flag_with_value(line->flags, word) : NULL;

	if (line->pending && line->pending->takes_process)
		process_for_each(offer_process, word);
	else if (line->pending)
		offer_value(line->command, line->pending, whole_word(word));
	else if (joined)
		offer_value(line->command, joined,
			    (struct partial){ .word = word, .part = strchr(word, '=') + 1 });
	else if (*word == '-')
		offer_flags(line->flags, word);
	else
		offer_word(line, word);
	if (*word == '-' && !line->pending && !line->is_named)
		offer(whole_word(word), "--version", "show the version");
}

void complete_command_line(char **words, int count)
{
	struct line line = { .command = commands[0], .flags = options_of(commands[0]) };
	int i = 0;

	while (i < count - 1 && !(line.command->runs_commands && !strcmp(words[i], "--")))
		take_word(&line, words[i++]);
	if (i < count - 1)
		puts(":command");
	else if (count)
		offer_next(&line, words[i]);
	free(line.flags);
}
