// SPDX-License-Identifier: GPL-2.0-only
#include "output/answer.h"

#include <stdarg.h>
#include <string.h>

#include "util/names.h"

#define LABEL_WIDTH 9
/* A terminal has 24 lines, and the prompt takes one. */
#define SCREEN_LINES 23
/* A blank line, the heading, and a line for the rows that are left out. */
#define TABLE_FRAME_LINES 3
#define LEAST_ROWS 2

void answer_add(struct answer *answer, const char *label, const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	if (vasprintf(&text, format, args) < 0)
		text = NULL;
	va_end(args);
	*vector_add(&answer->lines) = (struct answer_line){ label, alloc_or_die(text) };
}

void answer_add_command(struct answer *answer, const char *command)
{
	*vector_add(&answer->lines) = (struct answer_line){ "", string_copy(command), true };
}

void answer_free(struct answer *answer)
{
	vector_for_each(line, &answer->lines)
		free(line->text);
	vector_free(&answer->lines);
	free(answer->title);
	free(answer->method);
}

/* A continued line is not indented, as the break may be within a word. */
static void print_command(const char *command, bool folds)
{
	__autofree char *copy = shell_fold(command, folds ? ANSWER_COMMAND_WIDTH : SIZE_MAX);
	int indent = strcspn(copy, "\n") + LABEL_WIDTH + 2 <= TEXT_WIDTH ? LABEL_WIDTH + 2 : 2;

	for (char *rest = copy; rest; indent = 0)
		output_command(indent, strsep(&rest, "\n"));
}

void answer_print(const struct answer *answer)
{
	if (answer->title)
		output_heading("%s", answer->title);
	if (answer->lines.count)
		output_blank_line();
	vector_for_each(line, &answer->lines) {
		__autofree char *margin = string_format("%-*s", line->label ? LABEL_WIDTH : 0,
							line->label ?: "");

		if (line->is_command)
			print_command(line->text, answer->folds_commands);
		else
			output_labelled(margin, "%s", line->text);
	}
}

void answer_print_method(const struct answer *answer)
{
	if (output.verbose)
		return;
	output_blank_line();
	output_paragraph("%s", answer->method);
}

size_t answer_table_room(const struct answer *answer)
{
	size_t size, lines = TABLE_FRAME_LINES;
	__autofree char *text = NULL;
	FILE *draft = alloc_or_die(open_memstream(&text, &size)), *before = output_redirect(draft);

	answer_print(answer);
	answer_print_method(answer);
	output_redirect(before);
	fclose(draft);
	for (size_t i = 0; i < size; i++)
		lines += text[i] == '\n';
	return SCREEN_LINES - MIN(lines, SCREEN_LINES - LEAST_ROWS);
}

json_object *answer_json(const struct answer *answer)
{
	json_object *fields = json_new_object(), *lines = json_new_array();

	vector_for_each(line, &answer->lines) {
		json_object *item = json_new_object();

		json_put_text(item, "label", line->label);
		json_put_text(item, "text", line->text);
		json_put_bool(item, "is_command", line->is_command);
		json_object_array_add(lines, item);
	}
	json_put_text(fields, "title", answer->title);
	json_put(fields, "lines", lines);
	json_put_text(fields, "method", answer->method);
	return fields;
}
