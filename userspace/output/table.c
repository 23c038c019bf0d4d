// SPDX-License-Identifier: GPL-2.0-only
#include "output/table.h"

#include <string.h>
#include <wchar.h>

#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "util/parse.h"

#define MAX_COLUMNS 32
/* Text is aligned and written this many rows at a time. */
#define BATCH_ROWS 2048
/* A name is cut to fit the line, but to no less than this. */
#define MIN_NAME_WIDTH 8
/* Columns that may be dropped give way to this much of a name. */
#define GOOD_NAME_WIDTH 20

struct shown {
	const struct column *column;
	size_t width; /* of its widest cell so far */
	bool is_dropped;
};

struct table {
	const char *key;
	const struct column *columns;
	bool is_default[MAX_COLUMNS];
	VECTOR(struct shown) shown;
	VECTOR(const struct column *) droppable;
	VECTOR(json_object *) held; /* for sorting */
	VECTOR(char *) cells; /* of this batch, row by row */
	size_t rows;
	size_t limit;
	size_t widenings; /* how often a column has grown */
	size_t name_width; /* the most that a name may take; set for each batch */
	bool has_heading;
};

/* What the user asked of the command's main table. */
static struct {
	const struct column *columns;
	VECTOR(struct column) chosen;
	bool adds_to_default;
	const struct column *sort;
	int direction;
} request;

static int choose_column(char *name, void *unused)
{
	const struct column *column = column_parse(request.columns, name);
	struct column *chosen;

	if (!column)
		return BAD_USAGE;
	chosen = vector_add(&request.chosen);
	*chosen = *column;
	/* A script that asks by the earlier name may look for it in the heading. */
	if (strcasecmp(column->name, name) != 0)
		chosen->name = column->released_name;
	return 0;
}

int table_set_main(const struct column *columns)
{
	const char *sort = output.sort;

	request.columns = columns;
	if (sort) {
		request.direction = *sort == '-' ? -1 : 1;
		sort += *sort == '-' || *sort == '+';
		request.sort = column_parse(columns, sort);
		if (!request.sort)
			return BAD_USAGE;
	}
	if (!output.columns)
		return 0;
	request.adds_to_default = *output.columns == '+';
	return parse_list(output.columns + request.adds_to_default, choose_column, NULL);
}

void table_take_sort(const struct column **column, int *direction)
{
	if (request.sort) {
		*column = request.sort;
		*direction = request.direction;
	}
	request.sort = NULL;
}

struct table *table_begin(const char *key, const struct column *columns)
{
	struct table *table = zalloc(1, sizeof(*table));

	table->key = key;
	table->columns = columns;
	for (int i = 0; columns[i].name; i++)
		table->is_default[i] = !columns[i].on_request;
	if (key)
		document_begin_list(key);
	return table;
}

void table_show(struct table *table, const char *name, bool shown)
{
	table->is_default[column_find(table->columns, name) - table->columns] = shown;
}

void table_mark_droppable(struct table *table, const char *name)
{
	if (table->columns != request.columns || !request.chosen.count)
		*vector_add(&table->droppable) = column_find(table->columns, name);
}

void table_limit(struct table *table, size_t rows)
{
	table->limit = rows;
}

static void show_column(struct table *table, const struct column *column)
{
	*vector_add(&table->shown) = (struct shown){ .column = column,
						     .width = strlen(column->name) };
}

/* A column that +LIST repeats keeps its position, and takes the name that the user gave. */
static void show_chosen_column(struct table *table, const struct column *chosen)
{
	const struct column *original = column_find(table->columns, chosen->name);

	vector_for_each(shown, &table->shown) {
		if (request.adds_to_default &&
		    column_find(table->columns, shown->column->name) == original) {
			*shown = (struct shown){ .column = chosen, .width = strlen(chosen->name) };
			return;
		}
	}
	show_column(table, chosen);
}

static void settle_columns(struct table *table)
{
	bool is_chosen = table->columns == request.columns && request.chosen.count;

	for (int i = 0; table->columns[i].name && (!is_chosen || request.adds_to_default); i++) {
		if (table->is_default[i])
			show_column(table, &table->columns[i]);
	}
	for (size_t i = 0; is_chosen && i < request.chosen.count; i++)
		show_chosen_column(table, &request.chosen.at[i]);
}

/* Cuts text to at most limit terminal columns, and returns its width. */
static size_t fit(char *text, size_t limit)
{
	size_t width = 0;
	char *last = text;
	wchar_t wide;
	int length;

	/* Nearly every cell is ASCII, and the locale's functions are slow. */
	while (text[width] > 0)
		width++;
	if (!text[width] && width <= limit)
		return width;
	for (width = 0; (length = mbtowc(&wide, text, MB_CUR_MAX)) > 0; text += length) {
		if (width < limit)
			last = text;
		width += wcwidth(wide);
		if (width > limit) {
			last[0] = '+';
			last[1] = '\0';
			return limit;
		}
	}
	return width;
}

/* The "?" that marks a guess is kept. */
static void fit_name(char *text, size_t limit)
{
	size_t length = strlen(text);

	if (!length || text[length - 1] != '?') {
		fit(text, limit);
		return;
	}
	text[length - 1] = '\0';
	fit(text, limit - 1);
	memcpy(text + strlen(text), "?", 2);
}

/* Returns the width that the other columns leave for a name. */
static size_t name_room(const struct table *table)
{
	size_t line = output_width(), used = 0;

	vector_for_each(shown, &table->shown) {
		if (shown->column->type != COLUMN_NAME && !shown->is_dropped)
			used += shown->width + 1;
	}
	return line ? line - MIN(used, line) : SIZE_MAX;
}

static void drop_to_fit(struct table *table)
{
	size_t wanted = MIN_NAME_WIDTH;

	vector_for_each(shown, &table->shown) {
		if (shown->column->type == COLUMN_NAME)
			wanted = MAX(wanted, MIN(shown->width, GOOD_NAME_WIDTH));
	}
	vector_for_each(column, &table->droppable) {
		vector_for_each(shown, &table->shown) {
			if (shown->column == *column && name_room(table) < wanted)
				shown->is_dropped = true;
		}
	}
}

static size_t width_of(const struct table *table, const struct shown *shown)
{
	if (shown->column->type != COLUMN_NAME)
		return shown->width;
	return MAX(MIN(shown->width, table->name_width), strlen(shown->column->name));
}

/* With fprintf(), this would be most of the time of a long table. */
static long print_cell(const char *text, int spaces, bool is_bold, FILE *to)
{
	for (int i = 0; i < spaces; i++)
		fputc_unlocked(' ', to);
	if (is_bold)
		return spaces + fprintf(to, "\033[1m%s\033[0m", text);
	fputs_unlocked(text, to);
	return spaces + strlen(text);
}

/* Prints and frees one cell for each column. Returns where RANGE starts, for row_pattern_set(). */
static long print_line(const struct table *table, char **cells, bool is_bold, FILE *to)
{
	long printed = 0, range = PATTERN_NO_RANGE;
	int owed = -1; /* spaces, which are not printed at the end of the line */

	vector_for_each(shown, &table->shown) {
		__autofree char *text = *cells++;
		int spare, before;

		if (shown->column->type == COLUMN_NAME)
			fit_name(text, table->name_width);
		spare = width_of(table, shown) - fit(text, SIZE_MAX);
		before = column_is_number(shown->column) ? spare : 0;
		if (!shown->is_dropped) {
			if (shown->column->type == COLUMN_RANGE)
				range = range == PATTERN_NO_RANGE ? printed + owed + 1 :
								    PATTERN_MANY_RANGES;
			printed += print_cell(text, owed + 1 + before, is_bold, to);
			owed = spare - before;
		}
	}
	fputc('\n', to);
	return range;
}

static void print_heading(struct table *table)
{
	char *names[table->shown.count];

	for (size_t i = 0; i < table->shown.count; i++)
		names[i] = string_copy(table->shown.at[i].column->name);
	print_line(table, names, output_has_colour(), output_stream());
}

static size_t width_of_names(const struct table *table)
{
	size_t used = 0;

	vector_for_each(shown, &table->shown) {
		if (shown->column->type == COLUMN_NAME && !shown->is_dropped)
			used += width_of(table, shown) + !!used;
	}
	return used;
}

/* Where several columns hold names, the widest gives way first. */
static void fit_names(struct table *table)
{
	size_t room = name_room(table);

	table->name_width = MAX(room, MIN_NAME_WIDTH);
	while (table->name_width > GOOD_NAME_WIDTH && width_of_names(table) > room)
		table->name_width--;
}

void table_flush(struct table *table)
{
	if (table->cells.count) {
		if (!table->has_heading)
			drop_to_fit(table);
		fit_names(table);
		if (!table->has_heading)
			print_heading(table);
		for (size_t i = 0; i < table->cells.count; i += table->shown.count)
			print_line(table, &table->cells.at[i], false, output_stream());
		table->cells.count = 0;
		table->has_heading = true;
	}
	fflush(output_stream());
}

static void add_cell(struct table *table, struct shown *shown, char *text)
{
	size_t width = fit(text, SIZE_MAX);

	table->widenings += width > shown->width;
	shown->width = MAX(shown->width, width);
	*vector_add(&table->cells) = text;
}

static void add_cells(struct table *table, json_object *row)
{
	if (!table->shown.count)
		settle_columns(table);
	vector_for_each(shown, &table->shown)
		add_cell(table, shown, column_text(shown->column, row));
}

static void end_row(struct table *table)
{
	if (++table->rows % BATCH_ROWS == 0)
		table_flush(table);
}

static bool is_full(const struct table *table)
{
	return table->limit && table->rows >= table->limit;
}

static void write_row(struct table *table, json_object *row)
{
	if (output.json && table->key) {
		document_add_item(row);
		return;
	}
	if (!output.json && !is_full(table))
		add_cells(table, row);
	if (!output.json)
		end_row(table);
	json_object_put(row);
}

static bool is_sorted(const struct table *table)
{
	return table->columns == request.columns && request.sort;
}

static void print_pattern(struct table *table, const struct row_pattern *pattern)
{
	if (output.json) {
		document_add_item_text(pattern->text);
		return;
	}
	fwrite_unlocked(pattern->text, 1, pattern->length, output_stream());
	table->rows++;
}

bool table_leaves_out(struct table *table)
{
	if (output.json || !is_full(table) || is_sorted(table))
		return false;
	table->rows++;
	return true;
}

/* Until the first batch has set the widths there is no text to repeat, but there are cells. */
static void repeat_cells(struct table *table, size_t row, struct span span)
{
	size_t cell = row * table->shown.count;

	vector_for_each(shown, &table->shown) {
		add_cell(table, shown,
			 shown->column->type == COLUMN_RANGE ? column_range_text(span) :
							       string_copy(table->cells.at[cell]));
		cell++;
	}
	end_row(table);
}

bool table_repeat(struct table *table, struct row_pattern *pattern, struct span span)
{
	if (table_leaves_out(table))
		return true;
	if (pattern->early_row && !table->has_heading) {
		repeat_cells(table, pattern->early_row - 1, span);
		return true;
	}
	if (pattern->layout != table->widenings || !row_pattern_fill(pattern, span))
		return false;
	print_pattern(table, pattern);
	return true;
}

static void make_line(struct table *table, json_object *row, struct row_pattern *pattern,
		      struct span span)
{
	size_t length;
	char *line;
	FILE *stream = alloc_or_die(open_memstream(&line, &length));
	long range;

	add_cells(table, row);
	fit_names(table);
	range = print_line(table, table->cells.at, false, stream);
	table->cells.count = 0;
	row_pattern_set(pattern, alloc_or_die(fclose(stream) ? NULL : line), range, span, 12);
}

void table_add_repeatable(struct table *table, json_object *row, struct row_pattern *pattern,
			  struct span span)
{
	/* The first batch of text sets the widths. */
	if (is_sorted(table) || (!output.json && !table->has_heading)) {
		pattern->early_row = is_sorted(table) ? 0 : table->rows + 1;
		table_add(table, row);
		return;
	}
	if (output.json)
		row_pattern_set(pattern, document_text(row), 0, span, 1);
	else
		make_line(table, row, pattern, span);
	pattern->layout = table->widenings;
	print_pattern(table, pattern);
	json_object_put(row);
}

void table_add(struct table *table, json_object *row)
{
	if (is_sorted(table))
		*vector_add(&table->held) = row;
	else
		write_row(table, row);
}

static int in_asked_order(const void *a, const void *b)
{
	return request.direction *
	       column_compare(request.sort, *(json_object *const *)a, *(json_object *const *)b);
}

size_t table_end(struct table *table)
{
	size_t left_out;

	array_sort(table->held.at, table->held.count, sizeof(json_object *), in_asked_order);
	vector_for_each(row, &table->held)
		write_row(table, *row);
	table_flush(table);
	if (table->key)
		document_end_list();
	left_out = table->limit && table->rows > table->limit ? table->rows - table->limit : 0;
	free(table->shown.at);
	free(table->droppable.at);
	free(table->held.at);
	free(table->cells.at);
	free(table);
	return left_out;
}

size_t table_choose_limit(u64 limit, size_t usual)
{
	if (limit != LIMIT_NOT_GIVEN)
		return limit;
	return request.chosen.count && !request.adds_to_default ? 0 : usual;
}

void table_print_left_out(size_t rows)
{
	if (rows)
		output_paragraph("... and %s more; --limit 0 lists all.", human_count(rows).text);
}
