// SPDX-License-Identifier: GPL-2.0-only
#include "model/page_header.h"

#include <ctype.h>
#include <string.h>

#include "model/cells.h"

#define DELIMITERS "\t;,|: "

/* Each is matched against the letters of a name, with or without the endings below. */
static const char *const names[FIELDS] = {
	[FIELD_PAGE] = " page pages vpn vpage virt virtual virtpage virtualpage logicalpage ",
	[FIELD_FRAME] =
		" frame frames pfn ppn ppage phys physical physpage physicalpage pageframe physframe physicalframe physicalpageframe ",
	[FIELD_VALID] = " valid present v ",
	[FIELD_LARGE] = " large huge ",
};

static void cut_ending(char *letters, const char *ending)
{
	size_t length = strlen(letters), cut = strlen(ending);

	if (length > cut && !strcmp(letters + length - cut, ending))
		letters[length - cut] = '\0';
}

static enum field field_of(const char *letters)
{
	enum field field = 0;

	while (field < FIELDS && !cell_is_one_of(letters, names[field]))
		field++;
	return field;
}

/* Returns FIELDS for a name that is not known. What is in brackets, as "(VPN)", is left out. */
static enum field field_named(const char *name)
{
	static const char *const endings[] = { "hex", "dec", "number", "num",
					       "no",  "nr",  "id",     "bit" };
	__autofree char *letters = zalloc(strlen(name) + 1, 1);
	char *to = letters;
	enum field field;

	for (; *name && *name != '(' && *name != '['; name++) {
		if (isalnum((u8)*name))
			*to++ = tolower((u8)*name);
	}
	field = field_of(letters);
	for (size_t i = 0; field == FIELDS && i < ARRAY_SIZE(endings); i++) {
		cut_ending(letters, endings[i]);
		field = field_of(letters);
	}
	return field;
}

/* A page and then a frame, as in a list without a header. */
static struct page_header page_header_plain(char delimiter)
{
	return (struct page_header){
		.delimiter = delimiter,
		.columns = { 0, 1, NO_COLUMN, NO_COLUMN },
		.width = 2,
	};
}

bool page_header_is_plain(const struct page_header *header)
{
	struct page_header plain = page_header_plain(0);

	return !memcmp(header->columns, plain.columns, sizeof(plain.columns)) &&
	       !header->is_hex[FIELD_PAGE] && !header->is_hex[FIELD_FRAME];
}

/* The page and the frame must each be named, and nothing twice. */
static bool read_names(const char *line, char delimiter, struct page_header *header)
{
	struct cells cells = cells_split(line, delimiter, SIZE_MAX);
	bool is_clear = true;

	*header = page_header_plain(delimiter);
	header->has_names = true;
	header->columns[FIELD_PAGE] = header->columns[FIELD_FRAME] = NO_COLUMN;
	for (size_t i = 0; i < cells.count; i++) {
		const char *name = cells.at[i];
		enum field field = field_named(name);

		if (*name)
			header->width = i + 1;
		if (field < FIELDS) {
			is_clear &= header->columns[field] == NO_COLUMN;
			header->columns[field] = i;
			header->is_hex[field] = strcasestr(name, "hex");
		} else if (isalnum((u8)*name) || *name & 0x80) {
			string_append(&header->ignored, "%s'%s'", header->ignored ? ", " : "",
				      name);
		}
	}
	cells_free(&cells);
	if (is_clear && header->columns[FIELD_PAGE] != NO_COLUMN &&
	    header->columns[FIELD_FRAME] != NO_COLUMN)
		return true;
	free(header->ignored);
	return false;
}

/* Words, and comments, may be prose that only mentions pages and frames. */
static bool is_prose(const char *line, const struct page_header *header)
{
	const size_t *columns = header->columns;

	if (*line == '#')
		return !columns[FIELD_PAGE] || (header->delimiter == ' ' && header->ignored);
	return header->delimiter == ' ' && !columns[FIELD_PAGE] && columns[FIELD_FRAME] > 1 &&
	       (strstr(line, " to ") || strchr(line, '>') || strstr(line, " number"));
}

static bool read_header(const char *line, struct page_header *header)
{
	const char *names_start = line + (*line == '#' && isblank((u8)line[1]) ? 2 : 0);

	for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
		if (!read_names(names_start, *delimiter, header))
			continue;
		if (!is_prose(line, header))
			return true;
		free(header->ignored);
		return false;
	}
	return false;
}

bool page_header_is_loose(const char *line)
{
	line += strspn(line, DELIMITERS "\"");
	if (strpbrk(line, "0123456789"))
		return false;
	if (!strncasecmp(line, "page", 4))
		return !strcasestr(line, "vpn") && !strcasestr(line, "virt");
	return !strncasecmp(line, "vpn", 3) || !strncasecmp(line, "virt", 4);
}

bool page_header_take(struct page_header *header, const char *line)
{
	const char *unquoted = line + (*line == '"');
	struct page_header found;

	if (!strncasecmp(unquoted, "sep=", 4))
		found = page_header_plain(unquoted[4] ?: '\t');
	else if (!read_header(line, &found))
		return false;
	free(header->ignored);
	*header = found;
	return true;
}
