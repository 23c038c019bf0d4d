/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Where results go. A command emits both text and JSON: output_paragraph() does
 * nothing for JSON, document_add() does nothing for text, and a table serves both.
 */
#ifndef OUTPUT_OUTPUT_H
#define OUTPUT_OUTPUT_H

#include <stdio.h>

#include "util/base.h"

/* Paragraphs are wrapped to this, or to a narrower terminal. */
#define TEXT_WIDTH 80

struct output_settings {
	bool json;
	bool verbose; /* the detail that a first screen leaves out */
	bool bytes; /* exact sizes in text */
	const char *path; /* NULL for stdout */
	const char *columns;
	const char *sort;
	int width; /* of a full-screen view; otherwise 0 */
};

extern struct output_settings output;

/* Opens the -o file. Call it before the work, so that an unwritable path wastes none. */
int output_open(void);
/* Commits the output, unless err is a failure. Returns err, or FAILED if writing fails. */
int output_close(int err);
FILE *output_stream(void);
/* Sends results elsewhere for a while. Returns the previous stream. */
FILE *output_redirect(FILE *stream);

/* The terminal's width, or COLUMNS; 0 if lines need not fit anything. */
int output_width(void);
bool output_has_colour(void);

/* One paragraph, made safe for a terminal and wrapped. Leading spaces indent every line. */
void output_paragraph(const char *format, ...) PRINTF(1);
/* The same, in bold on a terminal. */
void output_heading(const char *format, ...) PRINTF(1);
/* The same, beside a label, whose length is the indent. */
void output_labelled(const char *label, const char *format, ...) PRINTF(2);
/* A line that is never wrapped, so that it can be pasted. */
void output_command(int indent, const char *command);
void output_blank_line(void);

#endif
