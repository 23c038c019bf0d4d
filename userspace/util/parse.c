// SPDX-License-Identifier: GPL-2.0-only
#include "util/parse.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *skip_space(const char *text)
{
	return text + strspn(text, " \t\r\n");
}

/* Returns what follows the number, or NULL. */
static const char *read_hex(const char *text, u64 *value)
{
	char *end;

	text = skip_space(text);
	if (!isxdigit((u8)*text))
		return NULL;
	errno = 0;
	*value = strtoull(text, &end, 16);
	return errno ? NULL : end;
}

/* Returns what follows the range, or NULL. */
static const char *read_range(const char *text, struct span *range)
{
	text = read_hex(text, &range->start);
	if (!text || *skip_space(text) != '-')
		return NULL;
	text = read_hex(skip_space(text) + 1, &range->end);
	return text && (!*text || isspace((u8)*text)) ? text : NULL;
}

int parse_address(const char *text, u64 *address)
{
	const char *rest = read_hex(text, address);
	struct span range;

	if ((rest && !*skip_space(rest)) || read_range(text, &range))
		return 0;
	return fail_usage("'%s' is not an address: give up to 16 hex digits, as in 0x7f3a40000000",
			  text);
}

int parse_range(const char *text, struct span *range)
{
	if (!read_range(text, range))
		return fail_usage(
			"'%s' is not a range: give START-END in hex, as in /proc/PID/maps", text);
	if (range->start >= range->end)
		return fail_usage(
			"the range '%s' is empty: its end is exclusive, and must be above its start",
			text);
	return 0;
}

/* Returns the unit that follows a decimal number, or NULL. */
static const char *read_decimal(const char *text, double *value)
{
	size_t length;
	char *end;

	text = skip_space(text);
	length = strspn(text, "0123456789.");
	*value = strtod(text, &end);
	return length && end == text + length ? skip_space(end) : NULL;
}

int parse_seconds(const char *text, double *seconds)
{
	const char *unit = read_decimal(text, seconds);

	if (unit && !strcmp(unit, "us"))
		*seconds /= 1e6;
	else if (unit && !strcmp(unit, "ms"))
		*seconds /= 1000;
	else if (unit && !strcmp(unit, "m"))
		*seconds *= 60;
	else if (!unit || (*unit && strcmp(unit, "s") != 0))
		*seconds = INFINITY;
	if (*seconds > 1e9)
		return fail_usage("'%s' is not a length of time: give seconds, as in 5 or 0.5",
				  text);
	return 0;
}

int parse_count(const char *text, u64 *count)
{
	const char *start = skip_space(text);
	char *end;

	errno = 0;
	*count = strtoull(start, &end, 10);
	if (!isdigit((u8)*start) || errno || *skip_space(end))
		return fail_usage("'%s' is not a whole number", text);
	return 0;
}

int parse_bytes(const char *text, u64 *bytes)
{
	static const char prefixes[] = "KMGT";
	const char *prefix = NULL;
	double value;
	const char *unit = read_decimal(text, &value);

	if (unit && *unit)
		prefix = strchr(prefixes, toupper((u8)*unit));
	if (prefix) {
		value = ldexp(value, 10 * (int)(prefix - prefixes + 1));
		unit += tolower((u8)unit[1]) == 'i' ? 2 : 1;
	}
	if (!unit || (*unit && strcasecmp(unit, "B") != 0) || value >= 0x1p63)
		return fail_usage("'%s' is not a size: give bytes, or a number with K, M, G or T",
				  text);
	*bytes = value;
	return 0;
}

int parse_choice(const char *text, const char *what, const char *const *names, size_t count)
{
	__autofree char *list = NULL;

	for (size_t i = 0; i < count; i++) {
		if (!strcasecmp(text, names[i]))
			return i;
	}
	for (size_t i = 0; i < count; i++)
		string_append(&list, "%s%s", i ? ", " : "", names[i]);
	failure_set("there is no %s '%s': choose from %s", what, text, list);
	return BAD_USAGE;
}

int parse_list(const char *text, int (*parse_item)(char *item, void *data), void *data)
{
	__autofree char *copy = string_copy(text);
	char *rest = copy;
	int err = 0;

	while (rest && !err) {
		char *item = strsep(&rest, ",");

		for (size_t end = strlen(item); end && item[end - 1] == ' '; end--)
			item[end - 1] = '\0';
		err = parse_item(item + strspn(item, " "), data);
	}
	return err;
}

u64 parse_number_after(const char *text, const char *key)
{
	const char *found = strstr(text, key);

	return found ? strtoull(found + strlen(key), NULL, 10) : 0;
}

bool parse_list_has(const char *list, long number)
{
	for (char *rest; list && *list; list = *rest == ',' ? rest + 1 : NULL) {
		long first = strtol(list, &rest, 10);
		long last = *rest == '-' ? strtol(rest + 1, &rest, 10) : first;

		if (first <= number && number <= last)
			return true;
	}
	return false;
}

int parse_percent(const char *text, double *share)
{
	char *end = (char *)text + strspn(text, "0123456789.");
	bool has_sign = !strcmp(end, "%"), is_number = end > text && (has_sign || !*end);
	double percent = strtod(text, &end);

	if (!is_number || (*end && *end != '%') || percent > 100 ||
	    (!has_sign && percent > 0 && percent <= 1))
		return fail_usage(
			"'%s' is not a percentage: give one from 0%% to 100%%, such as 90%%", text);
	*share = percent / 100;
	return 0;
}
