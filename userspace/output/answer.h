/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A command's first screen: a title, the answer in short labelled lines, one table, and a line on
 * the method. With --verbose, the command's detail takes the place of the last two.
 */
#ifndef OUTPUT_ANSWER_H
#define OUTPUT_ANSWER_H

#include "output/json.h"
#include "output/output.h"

/* A command is indented by two at the least. */
#define ANSWER_COMMAND_WIDTH (TEXT_WIDTH - 2)

struct answer_line {
	const char *label; /* "" continues the line above, and NULL has no margin */
	char *text;
	bool is_command; /* to be pasted, so it is not wrapped as text is */
};

struct answer {
	char *title; /* or NULL */
	VECTOR(struct answer_line) lines;
	char *method;
	bool folds_commands; /* so that none is wider than the screen */
};

void answer_add(struct answer *answer, const char *label, const char *format, ...) PRINTF(3);
/* The command stands alone, under the last line. */
void answer_add_command(struct answer *answer, const char *command);
void answer_free(struct answer *answer);

/* Prints the title and the lines. */
void answer_print(const struct answer *answer);
/* Prints the last line of a first screen, and so nothing with --verbose. */
void answer_print_method(const struct answer *answer);
/* Returns how many rows of a table fit on one screen with the rest. It is at least 2. */
size_t answer_table_room(const struct answer *answer);
json_object *answer_json(const struct answer *answer);

#endif
