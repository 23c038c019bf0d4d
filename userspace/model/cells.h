/* SPDX-License-Identifier: GPL-2.0-only */
/* The cells of a row, and whole numbers, as spreadsheets write them. */
#ifndef MODEL_CELLS_H
#define MODEL_CELLS_H

#include "util/base.h"

struct cells {
	VECTOR(char *);
	bool is_open; /* the line ends inside quotes */
};

/*
 * Splits a line into trimmed, unquoted cells. A delimiter of ' ' is any run of blanks. From the
 * cell with index comments_from on, # starts a comment.
 */
struct cells cells_split(const char *line, char delimiter, size_t comments_from);
void cells_free(struct cells *cells);
/* Ignores case. words has a space on both sides of each. */
bool cell_is_one_of(const char *cell, const char *words);

/*
 * Reads a number such as 10, 0xA, 10.0 or 1E+01, and returns the text after it. Otherwise it returns
 * NULL, and sets *why if it knows more than that this is no number.
 */
const char *cell_read_number(const char *text, u64 *value, const char **why);
/* Whether the value of this cell ends in the zeros that a spreadsheet leaves. If so, sets *why. */
bool cell_lost_digits(const char *cell, u64 value, const char **why);
/*
 * Returns a new string, without the cell's thousands separators and with a point for a decimal
 * comma. 1,000 could be either, and becomes 1.000, which cell_read_number() refuses.
 */
char *cell_plain_number(const char *cell, char delimiter);

#endif
