// SPDX-License-Identifier: GPL-2.0-only
#include "output/columns.h"

#include <string.h>

#include "output/format.h"
#include "util/names.h"

const struct column *column_find(const struct column *columns, const char *name)
{
	for (const struct column *column = columns; column->name; column++) {
		if (!strcasecmp(column->name, name) ||
		    (column->released_name && !strcasecmp(column->released_name, name)))
			return column;
	}
	return NULL;
}

const struct column *column_parse(const struct column *columns, const char *name)
{
	const struct column *found = column_find(columns, name);
	__autofree char *list = NULL;

	if (found)
		return found;
	for (const struct column *column = columns; column->name; column++)
		string_append(&list, "%s%s", list ? ", " : "", column->name);
	failure_set("there is no column '%s': choose from %s", name, list);
	return NULL;
}

static u64 address_of(json_object *value)
{
	return strtoull(json_object_get_string(value) ?: "", NULL, 16);
}

static char *join(json_object *list)
{
	char *text = NULL;

	for (size_t i = 0; i < json_object_array_length(list); i++)
		string_append(&text, "%s%s", i ? "," : "",
			      json_object_get_string(json_object_array_get_idx(list, i)));
	return text ?: string_copy("-");
}

static char *join_sizes(json_object *sizes)
{
	char *text = NULL;

	json_object_object_foreach(sizes, key, size) {
		if (json_object_get_uint64(size))
			string_append(&text, "%s%s:%s", text ? "," : "", key,
				      human_size(json_object_get_uint64(size)).text);
	}
	return text ?: string_copy("-");
}

static const char *short_name(const char *path)
{
	return *path == '/' && *basename(path) ? basename(path) : path;
}

/* The number at the column's key with a suffix, such as "top.share_low". */
static double number_beside(const struct column *column, json_object *row, const char *suffix)
{
	__autofree char *key = string_format("%s_%s", column->key, suffix);

	return json_object_get_double(json_at(row, key));
}

static char *name_text(const struct column *column, json_object *row, const char *name)
{
	char *text = name_for_terminal(short_name(name));

	if (number_beside(column, row, "is_guess"))
		string_append(&text, "?");
	return text;
}

static struct human share_text(const struct column *column, json_object *row, double share)
{
	if (number_beside(column, row, "is_rough"))
		return human_share_range(number_beside(column, row, "low"),
					 number_beside(column, row, "high"));
	return column->type == COLUMN_PERCENT ? human_percent(share) : human_share(share);
}

char *column_range_text(struct span span)
{
	return string_format("%012llx-%012llx", span.start, span.end);
}

/* A range that holds other rows' memory would pass for the row's size and place. */
static char *range_text(json_object *row, json_object *start)
{
	json_object *is_own = json_at(row, "has_own_range");

	if (is_own && !json_object_get_boolean(is_own))
		return string_copy("-");
	return column_range_text(
		(struct span){ address_of(start), address_of(json_at(row, "end")) });
}

static const char *rate_mark(const struct column *column, json_object *row)
{
	if (json_object_get_boolean(json_at(row, "lower_bound")))
		return ">";
	return column->type == COLUMN_ROUGH || json_object_get_boolean(json_at(row, "estimated")) ?
		       "~" :
		       "";
}

char *column_text(const struct column *column, json_object *row)
{
	json_object *value = json_at(row, column->key);

	if (!value)
		return string_copy("-");
	switch (column->type) {
	case COLUMN_NAME:
		return name_text(column, row, json_object_get_string(value));
	case COLUMN_LIST:
		return join(value);
	case COLUMN_BYTES_BY_KEY:
		return join_sizes(value);
	case COLUMN_ADDRESS:
		return string_format("%012llx", address_of(value));
	case COLUMN_RANGE:
		return range_text(row, value);
	case COLUMN_COUNT:
		return string_copy(human_count(json_object_get_uint64(value)).text);
	case COLUMN_BYTES:
		return string_copy(human_size(json_object_get_uint64(value)).text);
	case COLUMN_SHARE:
	case COLUMN_PERCENT:
		return string_copy(share_text(column, row, json_object_get_double(value)).text);
	case COLUMN_ROUGH:
	case COLUMN_RATE:
		return string_format("%s%s", rate_mark(column, row),
				     human_rough(json_object_get_double(value)).text);
	case COLUMN_DECIMAL:
		return string_format("%.*f", json_object_get_double(value) < 99.995 ? 2 : 0,
				     json_object_get_double(value));
	case COLUMN_SECONDS:
		return string_format("%s%s", rate_mark(column, row),
				     human_seconds(json_object_get_double(value)).text);
	default:
		return name_for_terminal(json_object_get_string(value));
	}
}

int column_compare(const struct column *column, json_object *a, json_object *b)
{
	a = json_at(a, column->key);
	b = json_at(b, column->key);
	if (!a || !b)
		return !!a - !!b;
	if (column_is_number(column))
		return COMPARE(json_object_get_double(a), json_object_get_double(b));
	if (column->type == COLUMN_ADDRESS || column->type == COLUMN_RANGE)
		return COMPARE(address_of(a), address_of(b));
	if (column->type == COLUMN_NAME)
		return strcmp(short_name(json_object_get_string(a)),
			      short_name(json_object_get_string(b)));
	return strcmp(json_object_get_string(a), json_object_get_string(b));
}
