// SPDX-License-Identifier: GPL-2.0-only
/* How to check a fix, keep it over a reboot, and undo it. */
#include "views/advice/answer.h"

#include <string.h>

#include "util/names.h"

#define SYSCTL_ROOT "/proc/sys/"

/* The lines of one heading, of which the first bears it. */
struct heading {
	struct answer *answer;
	const char *label;
};

static void say(struct heading *heading, const char *text)
{
	answer_add(heading->answer, heading->label, "%s", text);
	heading->label = "";
}

/* Frees the command. */
static void type(struct heading *heading, char *command)
{
	answer_add_command(heading->answer, command);
	free(command);
}

static void replace_all(char *text, char from, char to)
{
	for (; *text; text++)
		*text = *text == from ? to : *text;
}

/* Each setting has a file of its own, so that keeping one does not overwrite another. */
static char *boot_file(const struct step *step)
{
	bool is_sysctl = string_starts(step->name, SYSCTL_ROOT);
	const char *tail = strstr(step->name, "/node/") ?: strstr(step->name, "_hugepage/");
	__autofree char *name = string_copy(tail ? strchr(tail + 1, '/') + 1 :
						   basename(step->name));

	replace_all(name, '/', '-');
	return string_format("/etc/%s/pagewalk-%s.conf", is_sysctl ? "sysctl.d" : "tmpfiles.d",
			     name);
}

static char *keep_setting(const struct step *step)
{
	__autofree char *file = boot_file(step), *key = NULL;

	if (!string_starts(step->name, SYSCTL_ROOT))
		return string_format("echo 'w %s - - - - %s' > %s", step->name, step->value, file);
	key = string_copy(step->name + strlen(SYSCTL_ROOT));
	replace_all(key, '/', '.');
	return string_format("echo %s=%s > %s", key, step->value, file);
}

/* NULL unless the process is a service's. */
static char *drop_in_folder(const struct advice *advice)
{
	__autofree char *folder = NULL;

	if (!advice->facts->unit || advice->command)
		return NULL;
	folder = string_format("/etc/systemd/system/%s.d", advice->facts->unit);
	return shell_word(folder);
}

static char *restart_service(const struct advice *advice)
{
	__autofree char *unit = shell_word(advice->facts->unit);

	return string_format("systemctl daemon-reload && systemctl restart %s", unit);
}

/* Within quotes, systemd takes a backslash for an escape, and % for a specifier. */
static char *environment_line(const struct step *step)
{
	__autofree char *line = string_format("Environment=\"%s=", step->name);

	for (const char *at = step->value; *at; at++)
		string_append(&line, "%s%c",
			      *at == '%'	  ? "%" :
			      strchr("\\\"", *at) ? "\\" :
						    "",
			      *at);
	string_append(&line, "\"");
	return shell_word(line);
}

static void keep_environment(struct heading *keep, const struct advice *advice,
			     const struct steps *steps)
{
	__autofree char *folder = drop_in_folder(advice), *lines = NULL;

	if (!folder) {
		say(keep, "set the variables in whatever starts it");
		return;
	}
	vector_for_each(step, steps) {
		__autofree char *line = environment_line(step);

		if (step->kind == STEP_ENVIRONMENT)
			string_append(&lines, " %s", line);
	}
	say(keep, "give its service a drop-in, and restart it:");
	type(keep, string_format("mkdir -p %s", folder));
	type(keep,
	     string_format("printf '%%s\\n' '[Service]'%s > %s/pagewalk.conf", lines, folder));
	type(keep, restart_service(advice));
}

static void undo_environment(struct heading *undo, const struct advice *advice,
			     const struct steps *steps)
{
	__autofree char *folder = drop_in_folder(advice);

	if (folder) {
		say(undo, "remove the drop-in, and restart it:");
		type(undo, string_format("rm %s/pagewalk.conf", folder));
		type(undo, restart_service(advice));
		return;
	}
	vector_for_each(step, steps) {
		__autofree char *word = shell_word(step->before ?: "");
		__autofree char *text =
			step->before ? string_format("start it with %s=%s", step->name, word) :
				       string_format("start it without %s", step->name);

		if (step->kind == STEP_ENVIRONMENT)
			say(undo, text);
	}
}

static void add_check(struct answer *answer, const struct advice *advice, const struct steps *steps,
		      const char *what)
{
	struct heading check = { answer, "Check" };
	__autofree char *name = shell_word(advice->source->process.name);
	__autofree char *command = advice->command ? shell_line(advice->command) : NULL;

	if (command && steps_have(steps, STEP_ENVIRONMENT)) {
		say(&check, "time it with and without the variables:");
		type(&check, string_format("pagewalk try -- %s", command));
		return;
	}
	say(&check, what);
	if (command)
		type(&check, string_format("pagewalk advise -- %s", command));
	else if (steps_have(steps, STEP_APPLY) && advice->target_words)
		type(&check, string_format("pagewalk advise %s -d 0", advice->target_words));
	else
		type(&check, string_format("pagewalk advise %s -d 0", name));
}

static void add_keep(struct answer *answer, const struct advice *advice, const struct steps *steps)
{
	struct heading keep = { answer, "Keep" };

	vector_for_each(step, steps) {
		bool follows_like = step > steps->at && step[-1].kind == step->kind;

		if (step->kind == STEP_SETTING) {
			if (!follows_like)
				say(&keep, "have the setting made at each boot:");
			type(&keep, keep_setting(step));
		} else if (follows_like) {
			continue;
		} else if (step->kind == STEP_COMMAND) {
			say(&keep,
			    "add huge=within_size to the options with which the tmpfs is mounted");
		} else if (step->kind == STEP_ENVIRONMENT) {
			keep_environment(&keep, advice, steps);
		} else if (step->kind == STEP_APPLY) {
			say(&keep,
			    "run it again after each restart, and when the program has grown");
		}
	}
	if (*keep.label)
		say(&keep, "it lasts by itself");
}

static void undo_setting(struct heading *undo, const struct step *step)
{
	__autofree char *file = boot_file(step);

	type(undo, string_format("rm -f %s", file));
	type(undo, string_format("echo %s > %s", step->before ?: "0", step->name));
}

static void add_undo(struct answer *answer, const struct advice *advice, const struct steps *steps)
{
	struct heading undo = { answer, "Undo" };

	/* In reverse, so that a pool is shrunk once nothing uses it. */
	for (size_t i = steps->count; i--;) {
		const struct step *step = &steps->at[i];
		bool follows_like = i + 1 < steps->count && step[1].kind == step->kind;
		__autofree char *text = NULL;

		if (step->kind == STEP_SETTING) {
			if (!follows_like)
				say(&undo, "put the setting back:");
			undo_setting(&undo, step);
		} else if (step->kind == STEP_COMMAND) {
			say(&undo, "mount the tmpfs as it was:");
			type(&undo, string_copy(step->before));
		} else if (step->kind == STEP_CONFIG) {
			text = string_format("set %s as it was in %s, and restart it", step->name,
					     step->place);
			say(&undo, text);
		} else if (step->kind == STEP_ARGUMENT) {
			text = string_format("restart it without %s", step->name);
			say(&undo, text);
		} else if (step->kind == STEP_ENVIRONMENT && !follows_like) {
			undo_environment(&undo, advice, steps);
		} else if (step->kind == STEP_APPLY) {
			say(&undo, "restart it, or split the huge pages again:");
			type(&undo, string_copy(advice->undo_line));
		} else if (!follows_like) {
			say(&undo, "revert any change to its source");
		}
	}
}

void answer_add_upkeep(struct answer *answer, const struct advice *advice,
		       const struct steps *steps, const char *check)
{
	answer_add(answer, NULL, "%s", "");
	add_check(answer, advice, steps, check);
	add_keep(answer, advice, steps);
	add_undo(answer, advice, steps);
}
