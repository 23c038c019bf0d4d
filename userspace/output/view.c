// SPDX-License-Identifier: GPL-2.0-only
#include "output/view.h"

#include <string.h>

#include "output/output.h"
#include "output/terminal.h"

/* The names of the columns, one row, and the keys. */
#define LEAST_LINES 3

/* A key sorts by the first of its columns that the listing has. */
static const struct {
	char key;
	const char *column;
} sort_keys[] = {
	{ .key = 'm', .column = "MISSES" }, { .key = 't', .column = "TABLES" },
	{ .key = 'h', .column = "HUGE" },   { .key = 'r', .column = "RSS" },
	{ .key = 'p', .column = "PID" },    { .key = 'p', .column = "RANGE" },
	{ .key = 'n', .column = "NAME" },   { .key = 'n', .column = "LABEL" },
};

/* Returns what print() writes, as a new string. */
static char *capture(void (*print)(void *data), void *data)
{
	size_t size;
	char *text;
	FILE *memory = alloc_or_die(open_memstream(&text, &size)),
	     *before = output_redirect(memory);

	print(data);
	output_redirect(before);
	fclose(memory);
	return text;
}

static void print_rows(void *data)
{
	const struct view *view = data;

	listing_show(&view->listing, NULL, view->first, view->room);
}

static void find_cursor(struct view *view)
{
	const struct listing *listing = &view->listing;
	size_t count = listing->rows.count;

	for (size_t i = 0; view->followed && i < count; i++) {
		if (!column_compare(listing->identity, listing->rows.at[i], view->followed))
			view->cursor = i;
	}
	view->cursor = MIN(view->cursor, count ? count - 1 : 0);
	/* If the followed row has gone, follow the one that is now at the cursor. */
	if (view->followed)
		view_choose(view);
	view->first = MIN(view->first, MIN(view->cursor, count - MIN(count, view->room)));
	view->first = MAX(view->first + view->room, view->cursor + 1) - view->room;
}

/* Returns how many lines it drew. A short terminal cuts the heading before the rows. */
static int draw_heading(struct view *view, int room)
{
	__autofree char *text = capture(view->print_heading, view->data);
	char *rest = text;
	int line;

	/* The empty text after the last newline gives a blank line. */
	for (line = 0; rest && line < room; line++)
		terminal_put(line, strsep(&rest, "\n"), line ? STYLE_PLAIN : STYLE_BOLD);
	return line;
}

static void draw_rows(struct view *view, int line)
{
	__autofree char *text = capture(print_rows, view);
	char *rest = text;

	terminal_put(line++, strsep(&rest, "\n"), STYLE_BOLD);
	for (size_t row = view->first; rest && *rest; row++)
		terminal_put(line++, strsep(&rest, "\n"),
			     row == view->cursor ? STYLE_REVERSE : STYLE_PLAIN);
}

static void draw_keys(const struct view *view, int line)
{
	const struct listing *listing = &view->listing;
	const struct column *sorted = listing_sorted_by(listing);
	__autofree char *text =
		string_format("q quit  %s  m t h r p n sort  |  %zu of %zu, by %s%s", view->keys,
			      MIN(view->cursor + 1, listing->rows.count), listing->rows.count,
			      sorted != listing->sort || listing->direction < 0 ? "-" : "",
			      sorted->name);

	terminal_put(line, text, STYLE_BOLD);
}

void view_draw(struct view *view)
{
	int lines, used;

	terminal_begin(&lines, &output.width);
	used = draw_heading(view, MIN(lines / 2, lines - LEAST_LINES));
	view->room = MAX(lines - used - LEAST_LINES, 0) + 1;
	find_cursor(view);
	draw_rows(view, used);
	if (lines >= LEAST_LINES)
		draw_keys(view, lines - 1);
	terminal_end();
}

json_object *view_choose(struct view *view)
{
	const struct listing *listing = &view->listing;

	json_object_put(view->followed);
	view->followed = NULL;
	if (view->cursor < listing->rows.count)
		view->followed = json_object_get(listing->rows.at[view->cursor]);
	return view->followed;
}

static void move_by(struct view *view, ssize_t rows)
{
	ssize_t last = view->listing.rows.count - 1;

	view->cursor = MAX(MIN((ssize_t)view->cursor + rows, last), 0);
	view_choose(view);
}

/* The cursor then stays on the first row, whichever that comes to be. */
static void go_home(struct view *view)
{
	json_object_put(view->followed);
	view->followed = NULL;
	view->cursor = 0;
}

/* Quantities start with the largest, and the same key again reverses the order. */
static void sort_by_key(struct view *view, int key)
{
	struct listing *listing = &view->listing;
	const struct column *column = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(sort_keys) && !column; i++) {
		const char *name = sort_keys[i].column;

		if (sort_keys[i].key == key)
			column = column_find(listing->columns, name);
	}
	if (!column)
		return;
	if (column == listing->sort)
		listing->direction *= -1;
	else
		listing->direction = column_is_number(column) && column->type != COLUMN_ID ? -1 : 1;
	listing->sort = column;
	listing_sort(listing);
	go_home(view);
}

int view_wait(struct view *view, double deadline)
{
	do {
		int key = terminal_key(deadline);

		if (key == NO_KEY || key == PRESSED_OPEN || key == PRESSED_BACK ||
		    key == PRESSED_QUIT || (view->own_key && key == view->own_key))
			return key;
		if (key == PRESSED_UP || key == PRESSED_DOWN)
			move_by(view, key == PRESSED_UP ? -1 : 1);
		else if (key == PRESSED_PAGE_UP || key == PRESSED_PAGE_DOWN)
			move_by(view, key == PRESSED_PAGE_UP ? -view->room : view->room);
		else if (key == PRESSED_END)
			move_by(view, view->listing.rows.count);
		else if (key == PRESSED_HOME)
			go_home(view);
		else
			sort_by_key(view, key);
		view_draw(view);
	} while (clock_now() < deadline);
	return NO_KEY;
}

void view_free(struct view *view)
{
	go_home(view);
	listing_clear(&view->listing);
}
