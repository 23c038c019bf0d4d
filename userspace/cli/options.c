// SPDX-License-Identifier: GPL-2.0-only
#include "cli/options.h"

#include <getopt.h>
#include <string.h>

#include "output/output.h"
#include "output/table.h"
#include "proc/self.h"
#include "util/parse.h"

/* getopt_long() gives this plus the flag's index, for a flag with no letter. */
#define FIRST_INDEX 256

int flag_switch(const char *text, void *value)
{
	*(bool *)value = true;
	return 0;
}

int flag_text(const char *text, void *value)
{
	*(const char **)value = text;
	return *text ? 0 : fail_usage("its value is empty");
}

int flag_count(const char *text, void *value)
{
	return parse_count(text, value);
}

int flag_bytes(const char *text, void *value)
{
	return parse_bytes(text, value);
}

int flag_seconds(const char *text, void *value)
{
	return parse_seconds(text, value);
}

int flag_range(const char *text, void *value)
{
	return parse_range(text, value);
}

static int choose(const struct flag *flag, const char *word)
{
	const struct choices *choices = flag->choices;
	const char **names = zalloc(choices->count, sizeof(*names));
	int index;

	for (int i = 0; i < choices->count; i++)
		names[i] = choices->name(i);
	index = parse_choice(word, choices->noun, names, choices->count);
	free(names);
	if (index < 0)
		return index;
	if (flag->takes_several)
		*(unsigned int *)flag->value |= 1U << index;
	else
		*(int *)flag->value = index;
	return 0;
}

static int choose_item(char *item, void *flag)
{
	return choose(flag, item);
}

static int parse_value(const struct flag *flag, const char *text)
{
	if (!flag->choices)
		return flag->parse(text, flag->value);
	return flag->takes_several ? parse_list(text, choose_item, (void *)flag) :
				     choose(flag, text);
}

static const char *source_choice(int index)
{
	return source_names[index];
}

static const struct choices live_sources = {
	.noun = "source",
	.count = LIVE_SOURCES,
	.name = source_choice,
};

static enum source_kind source;
static const char *tree, *cgroup;
static bool wants_help;

static const struct flag set_flags[] = {
	{ .name = "tree",
	  .argument = "PID",
	  .help = "as the target: this process and its descendants",
	  .parse = flag_text,
	  .value = &tree,
	  .takes_process = true },
	{ .name = "cgroup",
	  .argument = "PATH",
	  .help = "as the target: all in a cgroup, or a systemd unit",
	  .parse = flag_text,
	  .value = &cgroup },
	{},
};

static const struct flag table_flags[] = {
	{ .name = "columns",
	  .argument = "LIST",
	  .help = "the columns to show; +LIST adds to the default ones",
	  .parse = flag_text,
	  .value = &output.columns,
	  .takes_columns = true },
	{ .name = "sort",
	  .argument = "COLUMN",
	  .help = "sort by a column; -COLUMN puts the largest first",
	  .parse = flag_text,
	  .value = &output.sort,
	  .takes_columns = true },
	{},
};

static const struct flag common_flags[] = {
	{ .name = "json",
	  .letter = 'J',
	  .help = "print one JSON object",
	  .parse = flag_switch,
	  .value = &output.json },
	{ .name = "verbose",
	  .letter = 'v',
	  .help = "add the detail that a first screen leaves out",
	  .parse = flag_switch,
	  .value = &output.verbose },
	{ .name = "bytes",
	  .letter = 'b',
	  .help = "print exact sizes",
	  .parse = flag_switch,
	  .value = &output.bytes },
	{ .name = "output",
	  .letter = 'o',
	  .argument = "FILE",
	  .help = "write to FILE",
	  .parse = flag_text,
	  .value = &output.path,
	  .takes_file = true },
	{ .name = "source",
	  .argument = "SOURCE",
	  .help = "module, bpf or pagemap; the first that can be used",
	  .choices = &live_sources,
	  .value = &source },
	{ .name = "help",
	  .letter = 'h',
	  .help = "show this help",
	  .parse = flag_switch,
	  .value = &wants_help },
	{},
};

struct flag *options_of(const struct command *command)
{
	const struct flag *lists[] = { command->takes_sets ? set_flags : NULL, command->flags,
				       command->columns ? table_flags : NULL, common_flags };
	VECTOR(struct flag) all = {};

	for (size_t i = 0; i < ARRAY_SIZE(lists); i++) {
		for (const struct flag *flag = lists[i]; flag && flag->name; flag++)
			*vector_add(&all) = *flag;
	}
	*vector_add(&all) = (struct flag){};
	return all.at;
}

static int apply(const struct command *command, const struct flag *flag, int code, const char *word)
{
	int err;

	if (code == ':')
		return fail_usage("%s needs a value; see 'pagewalk %s --help'", word,
				  command->name);
	for (int i = 0; flag->name; flag++, i++) {
		if (code != (flag->letter ?: FIRST_INDEX + i))
			continue;
		err = parse_value(flag, optarg);
		if (err)
			failure_set("--%s: %s", flag->name, failure_text());
		return err;
	}
	if (optopt && optopt < FIRST_INDEX && strncmp(word, "--", 2) != 0)
		return fail_usage("%s has no option -%c; see 'pagewalk %s --help'", command->name,
				  optopt, command->name);
	return fail_usage("%s has no option %s; see 'pagewalk %s --help'", command->name, word,
			  command->name);
}

static int parse_flags(const struct command *command, int argc, char **argv)
{
	__autofree struct flag *flags = options_of(command);
	__autofree VECTOR(struct option) options = {};
	char letters[64] = ":", *next = letters + 1;
	int code, err = 0;

	for (int i = 0; flags[i].name; i++) {
		*vector_add(&options) = (struct option){
			.name = flags[i].name,
			.has_arg = flags[i].argument ? required_argument : no_argument,
			.val = flags[i].letter ?: FIRST_INDEX + i,
		};
		if (flags[i].letter)
			next += sprintf(next, "%c%s", flags[i].letter,
					flags[i].argument ? ":" : "");
	}
	*vector_add(&options) = (struct option){};
	while (!err && (code = getopt_long(argc, argv, letters, options.at, NULL)) != -1)
		err = apply(command, flags, code, argv[optind - 1]);
	return err;
}

static int check_words(const struct command *command, const struct arguments *arguments)
{
	int sets = !!arguments->tree + !!arguments->cgroup, count = arguments->count + sets;
	const char *problem = NULL;

	if (arguments->command && !*arguments->command)
		problem = "no command follows --";
	else if (arguments->command && count)
		problem = "give a target or a command, not both";
	else if (!arguments->command && count < command->min_words)
		problem = "too few arguments";
	else if (sets && count > MAX(command->max_words, 1))
		problem = "--tree and --cgroup stand for the target: give only one";
	else if (arguments->count > command->max_words)
		problem = command->runs_commands ? "too many arguments (put -- before a command)" :
						   "too many arguments";
	return problem ? fail_usage("%s; usage: pagewalk %s %s", problem, command->name,
				    command->usage) :
			 0;
}

static int choose_source(const struct command *command, struct arguments *arguments)
{
	arguments->needs_tables = command->needs_tables ? command->name : NULL;
	if (source == SOURCE_PAGEMAP && command->needs_tables)
		return fail_usage(
			"--source: %s needs the real page tables, which pagemap does not give",
			command->name);
	arguments->source = source == SOURCE_ANY && !command->needs_tables &&
					    !self_is_capable(CAP_SYS_ADMIN) ?
				    SOURCE_PAGEMAP :
				    source;
	return 0;
}

int options_parse(const struct command *command, int argc, char **argv, struct arguments *arguments)
{
	int err;

	*arguments = (struct arguments){};
	for (int i = 1; i < argc && command->runs_commands; i++) {
		if (!strcmp(argv[i], "--")) {
			arguments->command = &argv[i + 1];
			argc = i;
		}
	}
	source = SOURCE_ANY;
	err = parse_flags(command, argc, argv);
	arguments->wants_help = wants_help;
	if (err || wants_help)
		return err;
	/* A script that chooses columns may read the other tables too. */
	output.verbose |= output.columns != NULL;
	arguments->words = &argv[optind];
	arguments->count = argc - optind;
	arguments->tree = tree;
	arguments->cgroup = cgroup;
	err = check_words(command, arguments) ?: choose_source(command, arguments);
	if (!err && command->columns)
		err = table_set_main(command->columns);
	return err;
}
