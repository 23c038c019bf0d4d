// SPDX-License-Identifier: GPL-2.0-only
#include "advice/steps.h"

#include <string.h>

#include "output/output.h"
#include "util/names.h"

static const char *const kind_names[STEP_KINDS] = {
	[STEP_ENVIRONMENT] = "environment", [STEP_SETTING] = "setting", [STEP_CONFIG] = "config",
	[STEP_ARGUMENT] = "argument",	    [STEP_CODE] = "code",	[STEP_APPLY] = "apply",
	[STEP_COMMAND] = "command",
};

struct step *steps_add(struct steps *steps, enum step_kind kind, const char *name, char *value)
{
	struct step *step = vector_add(steps);

	*step = (struct step){ .kind = kind, .name = string_copy(name), .value = value };
	return step;
}

struct step *steps_add_code(struct steps *steps, const char *name, char *value, char **site)
{
	__autofree char *where = *site, *what = value;

	*site = NULL;
	return steps_add(steps, STEP_CODE, name,
			 where ? string_format("in %s: %s", where, what) : string_copy(what));
}

bool steps_have(const struct steps *steps, enum step_kind kind)
{
	vector_for_each(step, steps) {
		if (step->kind == kind)
			return true;
	}
	return false;
}

static void step_free(struct step *step)
{
	free(step->name);
	free(step->value);
	free(step->scope);
	free(step->purpose);
	free(step->before);
}

void steps_remove(struct steps *steps, enum step_kind kind)
{
	vector_for_each(step, steps) {
		if (step->kind == kind)
			step_free(step);
	}
	vector_keep(step, steps, step->kind != kind);
}

void steps_remove_last(struct steps *steps)
{
	step_free(&steps->at[--steps->count]);
}

void steps_free(struct steps *steps)
{
	vector_for_each(step, steps)
		step_free(step);
	vector_free(steps);
}

static bool is_assignment(const struct step *step)
{
	return step->kind == STEP_ENVIRONMENT || step->kind == STEP_CONFIG;
}

static bool needs_restart_with(const struct step *step)
{
	return is_assignment(step) || step->kind == STEP_ARGUMENT;
}

char *step_words(const struct step *step)
{
	__autofree char *word = shell_word(step->value);
	char *words;

	if (is_assignment(step))
		words = string_format("%s=%s", step->name, word);
	else if (step->kind == STEP_SETTING)
		words = string_format("echo %s > %s", word, step->name);
	else
		words = string_copy(step->value);
	return words;
}

static void append_step(char **text, const struct step *step)
{
	__autofree char *words = step_words(step);

	if (step->scope)
		string_append(text, "%s%s: ", step->is_instead ? "or " : "", step->scope);
	string_append(text, "%s%s", words, step->caveat ?: "");
}

/* Returns where the first of the steps' commands is in the text, and gives it as a new string. */
static const char *find_command(const char *text, const struct steps *steps, char **command)
{
	const char *first = NULL;

	vector_for_each(step, steps) {
		char *words = step_words(step);
		const char *at = step->kind != STEP_CODE && strchr(words, ' ') ?
					 strstr(text, words) :
					 NULL;

		if (!at || (first && first < at)) {
			free(words);
			continue;
		}
		first = at;
		free(*command);
		*command = words;
	}
	return first;
}

void steps_print_text(const char *label, const char *text, const struct steps *steps)
{
	__autofree char *blank = string_format("%*s", (int)strlen(label), ""), *command = NULL;

	for (const char *at; (at = find_command(text, steps, &command)); label = blank) {
		if (at > text)
			output_labelled(label, "%.*s", (int)(at - text - (at[-1] == ' ')), text);
		output_command(strlen(label) + 2, command);
		text = at + strlen(command);
		text += strspn(text, "; ");
	}
	if (*text)
		output_labelled(label, "%s", text);
}

void steps_append_text(char **text, const struct steps *steps, size_t first, size_t count)
{
	for (size_t i = first; i < first + count; i++) {
		const struct step *step = &steps->at[i];

		if (i > first && is_assignment(step) && step->kind == step[-1].kind)
			string_append(text, " ");
		else
			string_append(text, "%s%s", *text ? "; " : "",
				      needs_restart_with(step) ? "restart with " : "");
		append_step(text, step);
	}
}

json_object *steps_json(const struct steps *steps)
{
	json_object *list = json_new_array();

	vector_for_each(step, steps) {
		json_object *item = json_new_object();

		json_put_text(item, "kind", kind_names[step->kind]);
		json_put_text(item, "name", step->name);
		json_put_text(item, "value", step->value);
		json_put_bool(item, "needs_restart",
			      needs_restart_with(step) || step->kind == STEP_CODE);
		json_put_bool(item, "machine_wide", step->scope);
		json_put_bool(item, "survives_reboot",
			      needs_restart_with(step) || step->kind == STEP_CODE);
		json_object_array_add(list, item);
	}
	return list;
}
