// SPDX-License-Identifier: GPL-2.0-only
/* Steps as lines of an answer: what each is for, and under that what to type. */
#include "views/advice/answer.h"

#include <string.h>

#include "output/format.h"
#include "util/names.h"

static const char *program_of(const struct advice *advice)
{
	return advice->source->process.name;
}

/* A command that is short enough follows its variables, to be pasted whole. */
static void add_environment(struct answer *answer, const char *label, const char *then,
			    const struct advice *advice, const struct steps *steps)
{
	__autofree char *command = advice->command ? shell_line(advice->command) : NULL;
	__autofree char *line = NULL;
	bool is_whole = command && strlen(command) <= ANSWER_COMMAND_WIDTH;

	answer_add(answer, label, "%s%s %s %s:", then, command ? "run" : "restart",
		   program_of(advice), is_whole ? "like this" : "with this in its environment");
	vector_for_each(step, steps) {
		__autofree char *words = step_words(step);

		if (step->kind == STEP_ENVIRONMENT && is_whole)
			string_append(&line, "%s ", words);
		else if (step->kind == STEP_ENVIRONMENT)
			answer_add_command(answer, words);
	}
	if (!is_whole)
		return;
	string_append(&line, "%s", command);
	answer_add_command(answer, line);
}

static void add_config(struct answer *answer, const char *label, const char *then,
		       const struct advice *advice, const struct steps *steps, const char *place)
{
	__autofree char *text = NULL;

	vector_for_each(step, steps) {
		__autofree char *words = step_words(step);

		if (step->kind == STEP_CONFIG)
			string_append(&text, "%s%s%s", text ? " and " : "", words,
				      step->caveat ?: "");
	}
	answer_add(answer, label, "%sset %s in %s, and restart %s", then, text, place,
		   program_of(advice));
}

/* Where the ranges would not fit a line, --apply finds them again. */
static void add_apply(struct answer *answer, const char *label, const struct advice *advice,
		      const struct step *step)
{
	bool is_long = strlen(step->value) > ANSWER_COMMAND_WIDTH && advice->apply_again;
	u64 bytes = 0;

	vector_for_each(item, &advice->items)
		bytes += finding_gets_apply(&item->finding) ? item->finding.bytes : 0;
	answer_add(answer, label,
		   "move the %s that would gain to huge pages now, until %s exits%s:",
		   human_bytes(bytes).text, program_of(advice), advice_as_root());
	answer_add_command(answer, is_long ? advice->apply_again : step->value);
}

static void add_code(struct answer *answer, const char *label, const struct steps *steps)
{
	__autofree char *text = NULL;

	vector_for_each(step, steps) {
		if (step->kind == STEP_CODE)
			string_append(&text, "%s%s%s", text ? "; " : "", step->value,
				      step->caveat ?: "");
	}
	answer_add(answer, label, "in the program's source, %s", text);
}

void answer_add_steps(struct answer *answer, const char *label, const struct advice *advice,
		      const struct steps *steps)
{
	vector_for_each(step, steps) {
		bool follows_like = step > steps->at && step[-1].kind == step->kind;
		const char *then = step == steps->at ? "" : step->is_instead ? "or " : "then ";
		__autofree char *words = step_words(step);

		if (step->kind == STEP_SETTING || step->kind == STEP_COMMAND) {
			if (!follows_like)
				answer_add(answer, label, "%s%s until reboot, as root:", then,
					   step->purpose);
			answer_add_command(answer, words);
		} else if (follows_like) {
			continue;
		} else if (step->kind == STEP_ENVIRONMENT) {
			add_environment(answer, label, then, advice, steps);
		} else if (step->kind == STEP_CONFIG) {
			add_config(answer, label, then, advice, steps,
				   steps->at[steps->count - 1].place);
		} else if (step->kind == STEP_ARGUMENT) {
			answer_add(answer, label, "%s%s %s with %s added to its command line", then,
				   advice->command ? "run" : "restart", program_of(advice), words);
		} else if (step->kind == STEP_APPLY) {
			add_apply(answer, label, advice, step);
		} else {
			add_code(answer, label, steps);
		}
		label = "";
	}
	/* A setting acts on the page faults that follow it. */
	if (steps->count && vector_last(steps)->purpose && !vector_last(steps)->is_instead)
		answer_add(answer, "", advice->command ? "then run %s again" : "then restart %s",
			   program_of(advice));
}
