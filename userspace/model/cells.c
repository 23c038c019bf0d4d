// SPDX-License-Identifier: GPL-2.0-only
#include "model/cells.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#define DIGITS "0123456789"
/* A spreadsheet keeps this many digits of a number, and writes zeros for the rest. */
#define KEPT_DIGITS 15
/* Up to 1E+04, this form is no shorter than the digits, so it was not chosen to save room. */
#define MAX_BARE_EXPONENT 4
#define ROUNDED \
	"has a number that a spreadsheet may have rounded: format the column as text, and enter it again"

static bool ends_cell(char c, char delimiter)
{
	return !c || c == delimiter || (delimiter == ' ' && c == '\t');
}

static const char *skip_blanks(const char *text, char delimiter)
{
	return text + strspn(text, delimiter == '\t' ? " " : " \t");
}

/* Copies what is between quotes, where "" is one. Returns the text after them, or NULL. */
static const char *copy_quoted(const char *text, char **to)
{
	for (text++; *text; text++) {
		if (*text == '"' && *++text != '"')
			return text;
		*(*to)++ = *text;
	}
	return NULL;
}

struct cells cells_split(const char *line, char delimiter, size_t comments_from)
{
	__autofree char *cell = zalloc(strlen(line) + 1, 1);
	struct cells cells = {};

	do {
		bool has_comments = cells.count >= comments_from;
		char *to = cell;

		line = skip_blanks(line, delimiter);
		if (*line == '"')
			line = copy_quoted(line, &to);
		cells.is_open = !line;
		line = line ?: "";
		while (!ends_cell(*line, delimiter) && !(has_comments && *line == '#'))
			*to++ = *line++;
		while (to > cell && isblank((u8)to[-1]))
			to--;
		*to = '\0';
		*vector_add(&cells) = string_copy(skip_blanks(cell, ' '));
	} while (*line && *line++ != '#');
	return cells;
}

void cells_free(struct cells *cells)
{
	vector_for_each(cell, cells)
		free(*cell);
	vector_free(cells);
}

bool cell_is_one_of(const char *cell, const char *words)
{
	__autofree char *word = string_format(" %s ", cell);

	return strcasestr(words, word);
}

/* The value is the digits before end, without their point, times ten to the power. */
static bool scale(const char *text, const char *end, long power, u64 *value, const char **why)
{
	for (; power < 0 && end > text; power += *end != '.') {
		if (*--end != '0' && *end != '.') {
			*why = "has a number that is not whole";
			return false;
		}
	}
	for (*value = 0; text < end || power-- > 0; text += text < end) {
		if (text < end && *text == '.')
			continue;
		if (__builtin_mul_overflow(*value, 10, value) ||
		    __builtin_add_overflow(*value, text < end ? *text - '0' : 0, value))
			return false;
	}
	return true;
}

static const char *read_decimal(const char *text, u64 *value, const char **why)
{
	size_t whole = strspn(text, DIGITS);
	long places = text[whole] == '.' ? strspn(text + whole + 1, DIGITS) : 0, exponent = 0;
	const char *digits_end = text + whole + (places ? places + 1 : 0);
	char *end = (char *)digits_end;

	/* The sign is required, or the hex number 1E2 would be taken for 100. */
	if (toupper((u8)*end) == 'E' && (end[1] == '+' || end[1] == '-') && isdigit((u8)end[2]))
		exponent = strtol(end + 1, &end, 10);
	if (exponent < -99 || exponent > 99)
		return NULL;
	if (exponent > places && (places || exponent > MAX_BARE_EXPONENT)) {
		*why = ROUNDED;
		return NULL;
	}
	if (places == 3 && whole <= 3 && *text != '0' && end == digits_end) {
		*why = "has a point that may separate thousands or decimals: write plain digits";
		return NULL;
	}
	return scale(text, digits_end, exponent - places, value, why) ? end : NULL;
}

const char *cell_read_number(const char *text, u64 *value, const char **why)
{
	const char *end;

	if (!isdigit((u8)*text))
		return NULL;
	errno = 0;
	if (strncasecmp(text, "0x", 2) != 0)
		end = read_decimal(text, value, why);
	else
		*value = strtoull(text, (char **)&end, 16);
	return errno || !end || isalnum((u8)*end) ? NULL : end;
}

bool cell_lost_digits(const char *cell, u64 value, const char **why)
{
	char digits[24];
	int length = snprintf(digits, sizeof(digits), "%llu", value);

	if (!strncasecmp(cell, "0x", 2) || length <= KEPT_DIGITS ||
	    digits[KEPT_DIGITS + strspn(digits + KEPT_DIGITS, "0")])
		return false;
	*why = "has a number that a spreadsheet may have rounded to 15 digits: write it in hex";
	return true;
}

/* Returns the length of the digits in groups of three, or 0 if they are not grouped by mark. */
static size_t grouped_length(const char *cell, char mark)
{
	size_t first = strspn(cell, DIGITS), at = first;

	while (first && first <= 3 && *cell != '0' && cell[at] == mark) {
		/* A no-break space has become several. */
		size_t gap = mark == ' ' ? strspn(cell + at, " ") : 1;

		if (strspn(cell + at + gap, DIGITS) != 3)
			return 0;
		at += gap + 3;
	}
	return at > first ? at : 0;
}

char *cell_plain_number(const char *cell, char delimiter)
{
	/* Semicolons are for locales that have a decimal comma. */
	const char *marks = delimiter == ';' ? ".' " : ",' ";
	char *plain = string_copy(cell), *to = plain;
	size_t length = 0, first = strspn(cell, DIGITS);

	for (; *marks && !length; marks++)
		length = grouped_length(cell, *marks);
	if (length == first + 4 && (!strcmp(cell + first, ",000") || !strcmp(cell + first, ".000")))
		length = 0;
	for (size_t i = 0; cell[i]; i++) {
		if (i >= length || isdigit((u8)cell[i]))
			*to++ = cell[i] == ',' ? '.' : cell[i];
	}
	*to = '\0';
	return plain;
}
