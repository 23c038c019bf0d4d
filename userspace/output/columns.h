/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A row is a JSON object, and a column says how to show one of its values. One
 * list of columns thus feeds the text, the JSON, sorting, help and completion.
 */
#ifndef OUTPUT_COLUMNS_H
#define OUTPUT_COLUMNS_H

#include "output/json.h"
#include "util/spans.h"

enum column_type {
	/* Aligned left. */
	COLUMN_TEXT,
	COLUMN_NAME, /* a path without its directories, cut to fit; "?" follows if KEY_is_guess */
	COLUMN_LIST,
	COLUMN_BYTES_BY_KEY, /* an object of sizes, as "0:64M,1:4K" */
	COLUMN_ADDRESS,
	COLUMN_RANGE, /* its key is "start"; "end" is read too */
	/* Aligned right, and sorted by value. */
	COLUMN_COUNT,
	COLUMN_ID, /* a number that is not a quantity, such as a PID */
	COLUMN_BYTES,
	COLUMN_SHARE, /* from KEY_low to KEY_high, if the row has KEY_is_rough */
	COLUMN_PERCENT, /* the same, in whole percent */
	COLUMN_ROUGH, /* an estimate; ">" if the row has "lower_bound" */
	COLUMN_RATE, /* counted, unless the row has "estimated" */
	COLUMN_DECIMAL,
	COLUMN_SECONDS, /* marked as a rate is */
};

/* A list of columns ends with an empty one. */
struct column {
	const char *name;
	const char *released_name; /* an earlier name, which --columns and --sort still take */
	const char *key; /* for json_at() */
	enum column_type type;
	const char *help;
	bool on_request;
};

/* Returns the column with this name or released name, ignoring case, or NULL if there is none. */
const struct column *column_find(const struct column *columns, const char *name);
/* The same for a name that the user typed: an unknown one is a failure, which lists the names. */
const struct column *column_parse(const struct column *columns, const char *name);
/* Returns the cell's text as a new string, safe for a terminal. A null value is "-". */
char *column_text(const struct column *column, json_object *row);
char *column_range_text(struct span span);
/* Compares two rows by this column, in ascending order with null first. */
int column_compare(const struct column *column, json_object *a, json_object *b);

static inline bool column_is_number(const struct column *column)
{
	return column->type >= COLUMN_COUNT;
}

#endif
