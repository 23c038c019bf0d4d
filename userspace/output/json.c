// SPDX-License-Identifier: GPL-2.0-only
#include "output/json.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "module/names.h"
#include "util/names.h"

json_object *new_object(void)
{
	return must(json_object_new_object());
}

json_object *new_array(void)
{
	return must(json_object_new_array_ext(8));
}

void put(json_object *object, const char *key, json_object *value)
{
	json_object_object_add_ex(object, key, value, JSON_C_OBJECT_KEY_IS_CONSTANT);
}

void put_bool(json_object *object, const char *key, bool value)
{
	put(object, key, must(json_object_new_boolean(value)));
}

void put_count(json_object *object, const char *key, u64 value)
{
	put(object, key, must(json_object_new_uint64(value)));
}

void put_count_if(json_object *object, const char *key, bool is_known, u64 value)
{
	put(object, key, is_known ? must(json_object_new_uint64(value)) : NULL);
}

void put_number(json_object *object, const char *key, double value)
{
	char text[32];

	snprintf(text, sizeof(text), "%.9g", value);
	put(object, key, isfinite(value) ? must(json_object_new_double_s(value, text)) : NULL);
}

void put_address(json_object *object, const char *key, u64 address)
{
	char text[20];

	snprintf(text, sizeof(text), "0x%llx", address);
	put(object, key, must(json_object_new_string(text)));
}

static void put_hex(json_object *object, const char *key, const char *text)
{
	char *hex_key = format_string("%s_hex", key), *hex = zalloc(strlen(text) + 1, 2);

	for (size_t i = 0; text[i]; i++)
		sprintf(hex + 2 * i, "%02x", (u8)text[i]);
	json_object_object_add(object, hex_key, must(json_object_new_string(hex)));
	free(hex);
	free(hex_key);
}

void put_text(json_object *object, const char *key, const char *text)
{
	char *valid;

	if (!text || name_is_utf8(text)) {
		put(object, key, text ? must(json_object_new_string(text)) : NULL);
		return;
	}
	valid = name_as_utf8(text);
	put(object, key, must(json_object_new_string(valid)));
	put_hex(object, key, text);
	free(valid);
}

void put_span(json_object *object, u64 start, u64 end)
{
	put_address(object, "start", start);
	put_address(object, "end", end);
}

void put_flags(json_object *object, const char *key, u32 flags)
{
	json_object *names = new_array();

	while (flags)
		json_object_array_add(names, must(json_object_new_string(pw_flag_take(&flags))));
	put(object, key, names);
}

json_object *json_at(json_object *object, const char *path)
{
	const char *dot = strchr(path, '.');
	char key[64];

	if (!dot)
		return json_object_object_get(object, path);
	snprintf(key, sizeof(key), "%.*s", (int)(dot - path), path);
	return json_at(json_object_object_get(object, key), dot + 1);
}
