// SPDX-License-Identifier: GPL-2.0-only
/* A text file of page-to-frame pairs, which stands in for a process. */
#include "model/model.h"

#include <ctype.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "model/cells.h"
#include "model/lines.h"
#include "model/page_header.h"

/* Spreadsheets quote their cells, and pad their rows with empty ones. */
#define SEPARATORS " \t,;:|\""
#define MAX_PHYSICAL_BITS 58
/* The lines above a header, and those of one quoted cell. */
#define MAX_EXTRA_LINES 100

struct reader {
	struct model *model;
	struct lines lines;
	struct page_header header;
	/* Why the first line that may be a title is no row. It is reported if no header follows. */
	char *title_failure;
};

static bool starts_as_text(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	u8 start[64];
	ssize_t size = fd < 0 ? 0 : read(fd, start, sizeof(start));

	if (fd >= 0)
		close(fd);
	if (size > 1 && (!memcmp(start, "\xff\xfe", 2) || !memcmp(start, "\xfe\xff", 2)))
		return true;
	/* A script in this directory must not hide the process of its name. */
	return size < 2 || (!memchr(start, 0, size) && memcmp(start, "#!", 2) != 0);
}

bool page_list_matches(const char *target)
{
	struct stat status;

	if (!strcmp(target, "-"))
		return true;
	if (!target[strspn(target, "0123456789")] || stat(target, &status))
		return false;
	return S_ISREG(status.st_mode) ? starts_as_text(target) : !S_ISDIR(status.st_mode);
}

const char *page_list_number(const char *text, u64 *value)
{
	const char *why;

	return cell_read_number(text, value, &why);
}

static const char *skip_separators(const char *text)
{
	return text + strspn(text, SEPARATORS);
}

static size_t arrow_length(const char *text)
{
	static const char *const arrows[] = { "->", "=>", "\xe2\x86\x92", ">", "=" };

	for (size_t i = 0; i < ARRAY_SIZE(arrows); i++) {
		if (!strncmp(text, arrows[i], strlen(arrows[i])))
			return strlen(arrows[i]);
	}
	return 0;
}

struct pair {
	u64 page;
	u64 last;
	u64 frame;
	bool has_arrow;
	bool is_large;
	const char *why; /* more about a number that was refused, or NULL */
};

/* PAGE[-LAST]. Returns the text after it, or NULL. */
static const char *read_pages(const char *text, struct pair *pair)
{
	text = cell_read_number(text, &pair->page, &pair->why);
	pair->last = pair->page;
	if (text && *text == '-' && !arrow_length(text))
		text = cell_read_number(text + 1, &pair->last, &pair->why);
	return text;
}

/* PAGE[-LAST] [->] FRAME [large]. Returns the start of the next, or NULL. */
static const char *read_pair(const char *text, struct pair *pair)
{
	text = read_pages(text, pair);
	if (!text)
		return NULL;
	text = skip_separators(text);
	pair->has_arrow = arrow_length(text);
	text = cell_read_number(skip_separators(text + arrow_length(text)), &pair->frame,
				&pair->why);
	if (!text)
		return NULL;
	text = skip_separators(text);
	pair->is_large = !strncasecmp(text, "large", 5);
	return skip_separators(text + (pair->is_large ? 5 : 0));
}

static int add_pair(struct model *model, const struct lines *lines, const char *line,
		    const struct pair *pair)
{
	u64 count = pair->last - pair->page + 1;

	if (pair->last < pair->page)
		return lines_fail(lines, line, "runs backwards: put the lower page first");
	if (pair->last >> page_number_bits(model))
		return lines_fail(
			lines, line,
			"is beyond %u-bit addresses: give page numbers, or raise --address-bits",
			model->address_bits);
	if ((pair->frame | (pair->frame + count - 1)) >> (MAX_PHYSICAL_BITS - model->page_bits))
		return lines_fail(lines, line,
				  "is beyond %u-bit physical addresses: give a lower frame",
				  MAX_PHYSICAL_BITS);
	if (pair->is_large && (count | pair->page | pair->frame) & (count - 1))
		return lines_fail(
			lines, line,
			"is not a large page: its length must be a power of two that divides its first page and frame");
	model_map(model, vector_last(&model->spaces),
		  (struct extent){
			  .page = pair->page,
			  .end = pair->last + 1,
			  .frame = pair->frame,
			  .order = pair->is_large ? bits_for(count) : 0,
			  .line = lines->number,
		  });
	return 0;
}

static int add_line(struct model *model, const struct lines *lines, const char *line)
{
	const char *first = skip_separators(line), *text = first;
	struct pair pair = {};

	while (*text) {
		bool is_first = text == first;

		text = read_pair(text, &pair);
		/* Without arrows, "1,024 2,048" could be one pair or two. */
		if (!text || (!pair.has_arrow && (*text || !is_first)))
			return lines_fail(
				lines, line, "%s",
				pair.why ?:
					   "is not a page and its frame, such as '6 -> 3' or '0x1F -> 0xA0'; a title or other columns need a header, such as 'page,frame,note'");
		if (add_pair(model, lines, line, &pair))
			return FAILED;
	}
	return 0;
}

/* A spreadsheet error such as #N/A is not a comment, or its row would be dropped silently. */
static void cut_comment(char *line)
{
	static const char *const errors[] = { "#N/A",	"#DIV/0!", "#REF!", "#VALUE!",
					      "#NAME?", "#NUM!",   "#NULL!" };
	char *mark = strchrnul(line, '#');

	for (size_t i = 0; i < ARRAY_SIZE(errors); i++) {
		if (!strncmp(mark, errors[i], strlen(errors[i])))
			return;
	}
	*mark = '\0';
}

static const char *cell_of(const struct page_header *header, const struct cells *cells,
			   enum field field)
{
	return header->columns[field] < cells->count ? cells->at[header->columns[field]] : "";
}

/* Leaves *flag as it is if there is no such column. */
static bool read_flag(const struct page_header *header, const struct cells *cells, enum field field,
		      bool *flag)
{
	const char *cell = cell_of(header, cells, field);

	if (header->columns[field] == NO_COLUMN)
		return true;
	*flag = cell_is_one_of(cell, " 1 1.0 y yes true v valid present large huge ");
	return *flag || cell_is_one_of(cell, " 0 0.0 n no false i invalid - ") ||
	       (!*cell && field == FIELD_LARGE);
}

static bool read_number_cell(const struct page_header *header, const struct cells *cells,
			     enum field field, struct pair *pair)
{
	const char *cell = cell_of(header, cells, field), *rest;
	bool lacks_prefix = header->is_hex[field] && strncasecmp(cell, "0x", 2) != 0;
	__autofree char *text = lacks_prefix ? string_format("0x%s", cell) :
					       cell_plain_number(cell, header->delimiter);
	bool is_good;

	rest = field == FIELD_PAGE ? read_pages(text, pair) :
				     cell_read_number(text, &pair->frame, &pair->why);
	if (rest && field == FIELD_FRAME && !strcasecmp(rest, " large")) {
		pair->is_large = true;
		rest = "";
	}
	/* Of a range in a hex column, only the start would have been given its 0x. */
	is_good = rest && !*rest && !(lacks_prefix && strchr(cell, '-')) &&
		  !cell_lost_digits(text, field == FIELD_PAGE ? pair->page : pair->frame,
				    &pair->why);
	return is_good;
}

static int add_cells(struct reader *reader, const char *line, const struct cells *cells)
{
	const struct page_header *header = &reader->header;
	const struct lines *lines = &reader->lines;
	struct pair pair = {};
	bool is_valid = true;

	if (cells->is_open)
		return lines_fail(lines, line, "has a quote that is never closed");
	if (!read_flag(header, cells, FIELD_VALID, &is_valid) ||
	    !read_flag(header, cells, FIELD_LARGE, &pair.is_large))
		return lines_fail(lines, line,
				  "needs 1 or 0 in its column of valid or large pages");
	if (!is_valid)
		return 0;
	for (size_t i = 0; i < cells->count; i++) {
		pair.is_large |= !strcasecmp(cells->at[i], "large");
		/* It may be the rest of a number such as 1,024. */
		if (i >= header->width && isdigit((u8)*cells->at[i]))
			return lines_fail(lines, line,
					  "has more numbers than its header has columns");
	}
	if (!read_number_cell(header, cells, FIELD_PAGE, &pair) ||
	    !read_number_cell(header, cells, FIELD_FRAME, &pair))
		return pair.why ? lines_fail(lines, line, "%s", pair.why) :
				  lines_fail(lines, line,
					     "is not a page and its frame, in columns %zu and %zu",
					     header->columns[FIELD_PAGE] + 1,
					     header->columns[FIELD_FRAME] + 1);
	return add_pair(reader->model, lines, line, &pair);
}

static struct cells split_row(const struct page_header *header, const char *row)
{
	return cells_split(row, header->delimiter, header->width - 1);
}

/* A quoted cell may go on over several lines. */
static int add_row(struct reader *reader, char *line)
{
	__autofree char *row = string_copy(line);
	struct cells cells = split_row(&reader->header, row);
	int err = 0;

	for (int i = 0; cells.is_open && i < MAX_EXTRA_LINES; i++) {
		err = lines_next(&reader->lines, &line);
		if (err || !line)
			break;
		string_append(&row, " %s", line);
		cells_free(&cells);
		cells = split_row(&reader->header, row);
	}
	err = err ?: add_cells(reader, row, &cells);
	cells_free(&cells);
	return err;
}

/* Under "page,frame", lines such as "6 -> 3" still mean what they do without it. */
static bool is_row(const struct page_header *header, const char *line)
{
	const char *after = line + strspn(line, "0123456789abcdefABCDEFxX.- \t");

	if (!header->delimiter)
		return false;
	if (!page_header_is_plain(header))
		return true;
	if (header->delimiter == ' ')
		return header->ignored && !strchr(line, ',') && !arrow_length(after);
	return strchr(line, header->delimiter) && !arrow_length(after);
}

/* Where the first column is a label, "#1,6,3" may be a row. */
static bool may_hide_row(const struct page_header *header, const char *line)
{
	struct pair pair = {};
	struct cells cells;
	bool has_numbers;

	if (!header->delimiter)
		return false;
	cells = split_row(header, line);
	has_numbers = read_number_cell(header, &cells, FIELD_PAGE, &pair) &&
		      read_number_cell(header, &cells, FIELD_FRAME, &pair);
	cells_free(&cells);
	return has_numbers && !strstr(line, "# ");
}

static int add_data(struct reader *reader, char *line, const char *uncommented)
{
	if (is_row(&reader->header, uncommented))
		return add_row(reader, line);
	return add_line(reader->model, &reader->lines, uncommented);
}

static int take_line(struct reader *reader, char *line, const char *uncommented)
{
	const struct space *space = vector_last(&reader->model->spaces);
	/* What was taken for a header of words may have been a title. */
	bool has_columns = reader->header.has_names && reader->header.delimiter != ' ';
	int err;

	if (!space->extents.count && page_header_take(&reader->header, line)) {
		free(reader->title_failure);
		reader->title_failure = NULL;
		return 0;
	}
	if (!space->extents.count && !has_columns && page_header_is_loose(uncommented))
		return 0;
	/* A comment, an empty row, or the rule under a header. */
	if (!uncommented[strspn(uncommented, SEPARATORS "-")])
		return may_hide_row(&reader->header, line) ?
			       lines_fail(
				       &reader->lines, line,
				       "may be a row or a comment: take the # out, or put a space after it") :
			       0;
	err = add_data(reader, line, uncommented);
	if (err && !space->extents.count && reader->lines.number <= MAX_EXTRA_LINES &&
	    !has_columns) {
		reader->title_failure = reader->title_failure ?: string_copy(failure_text());
		return 0;
	}
	return reader->title_failure ? fail("%s", reader->title_failure) : err;
}

static int check_space(struct space *space)
{
	if (!space->extents.count)
		return fail("%s has no pages: give lines such as '6 -> 3', a page and its frame",
			    space->name);
	space_sort(space);
	for (size_t i = 1; i < space->extents.count; i++) {
		const struct extent *a = &space->extents.at[i - 1], *b = a + 1;

		if (b->page < a->end)
			return fail("%s, line %u: page %llu is on line %u too: give it one frame",
				    space->name, MAX(a->line, b->line), b->page,
				    MIN(a->line, b->line));
	}
	return 0;
}

static int read_lines(struct reader *reader)
{
	for (;;) {
		char *line, *uncommented;
		int err = lines_next(&reader->lines, &line);

		if (err || !line)
			return err ?: reader->title_failure ? fail("%s", reader->title_failure) : 0;
		uncommented = string_copy(line);
		cut_comment(uncommented);
		err = take_line(reader, line, uncommented);
		free(uncommented);
		if (err)
			return err;
	}
}

int model_add_page_list(struct model *model, const char *path)
{
	struct reader reader = { .model = model };
	struct space *space;
	int err;

	if (lines_open(&reader.lines, path))
		return FAILED;
	reader.lines.keeps_tabs = true;
	space = model_add_space(model, reader.lines.name);
	err = read_lines(&reader) ?: check_space(space);
	if (!err && reader.header.ignored)
		log_note("%s: columns that are not used: %s", space->name, reader.header.ignored);
	lines_close(&reader.lines);
	free(reader.header.ignored);
	free(reader.title_failure);
	return err;
}
