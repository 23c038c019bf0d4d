/* SPDX-License-Identifier: GPL-2.0-only */
/* Rows, as aligned text or as a list in the JSON document. Unsorted, they stream. */
#ifndef OUTPUT_TABLE_H
#define OUTPUT_TABLE_H

#include "output/columns.h"
#include "output/row_pattern.h"

struct table;

/* Says which columns --columns and --sort apply to, and checks those options. */
int table_set_main(const struct column *columns);
/* For a caller that sorts the rows itself. Sets both only if --sort was given. */
void table_take_sort(const struct column **column, int *direction);

/* key names the list in JSON. With a NULL key, the table is for text alone. */
struct table *table_begin(const char *key, const struct column *columns);
/* Changes whether a column is shown by default. Before the first row. */
void table_show(struct table *table, const char *name, bool shown);
/* If the line is too narrow, marked columns are dropped in order, unless --columns was given. */
void table_mark_droppable(struct table *table, const char *name);
/* Text shows this many rows at the most; JSON has them all. 0 is no limit. */
void table_limit(struct table *table, size_t rows);
/* Returns whether the limit hides the next row. If so that is counted, and need not be made. */
bool table_leaves_out(struct table *table);
/* Takes ownership of the row. */
void table_add(struct table *table, json_object *row);
/*
 * For millions of rows that differ only in their range, which must be their first two fields.
 * The first adds one more like the pattern's, and returns false if it cannot. The caller then
 * makes the row and gives it to the second. Do not mix these with table_add().
 */
bool table_repeat(struct table *table, struct row_pattern *pattern, struct span span);
void table_add_repeatable(struct table *table, json_object *row, struct row_pattern *pattern,
			  struct span span);
/* Writes the rows so far, for output that should appear as it goes. */
void table_flush(struct table *table);
/* Returns how many rows the limit left out. */
size_t table_end(struct table *table);

#define LIMIT_NOT_GIVEN UINT64_MAX
/* Returns limit if it was given. Else usual, or 0 for a script, which names every column. */
size_t table_choose_limit(u64 limit, size_t usual);
/* Prints how many rows --limit left out, if any. */
void table_print_left_out(size_t rows);

#endif
