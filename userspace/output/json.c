// SPDX-License-Identifier: GPL-2.0-only
#include "output/json.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "module/names.h"
#include "util/names.h"

json_object *json_new_object(void)
{
	return alloc_or_die(json_object_new_object());
}

json_object *json_new_array(void)
{
	return alloc_or_die(json_object_new_array_ext(8));
}

void json_put(json_object *object, const char *key, json_object *value)
{
	json_object_object_add_ex(object, key, value, JSON_C_OBJECT_KEY_IS_CONSTANT);
}

void json_put_bool(json_object *object, const char *key, bool value)
{
	json_put(object, key, alloc_or_die(json_object_new_boolean(value)));
}

void json_put_count(json_object *object, const char *key, u64 value)
{
	json_put(object, key, alloc_or_die(json_object_new_uint64(value)));
}

void json_put_count_if(json_object *object, const char *key, bool is_known, u64 value)
{
	json_put(object, key, is_known ? alloc_or_die(json_object_new_uint64(value)) : NULL);
}

void json_put_number(json_object *object, const char *key, double value)
{
	char text[32];

	snprintf(text, sizeof(text), "%.9g", value);
	json_put(object, key,
		 isfinite(value) ? alloc_or_die(json_object_new_double_s(value, text)) : NULL);
}

void json_put_address(json_object *object, const char *key, u64 address)
{
	char text[20];

	snprintf(text, sizeof(text), "0x%llx", address);
	json_put(object, key, alloc_or_die(json_object_new_string(text)));
}

static void put_hex(json_object *object, const char *key, const char *text)
{
	__autofree char *hex_key = string_format("%s_hex", key), *hex = zalloc(strlen(text) + 1, 2);

	for (size_t i = 0; text[i]; i++)
		sprintf(hex + 2 * i, "%02x", (u8)text[i]);
	json_object_object_add(object, hex_key, alloc_or_die(json_object_new_string(hex)));
}

void json_put_text(json_object *object, const char *key, const char *text)
{
	__autofree char *valid = NULL;

	if (!text || name_is_utf8(text)) {
		json_put(object, key, text ? alloc_or_die(json_object_new_string(text)) : NULL);
		return;
	}
	valid = name_as_utf8(text);
	json_put(object, key, alloc_or_die(json_object_new_string(valid)));
	put_hex(object, key, text);
}

void json_put_span(json_object *object, u64 start, u64 end)
{
	json_put_address(object, "start", start);
	json_put_address(object, "end", end);
}

void json_put_flags(json_object *object, const char *key, u32 flags)
{
	json_object *names = json_new_array();

	while (flags)
		json_object_array_add(names,
				      alloc_or_die(json_object_new_string(pw_flag_take(&flags))));
	json_put(object, key, names);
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

void json_add_counts(json_object *sum, json_object *more)
{
	json_object_object_foreach(more, key, value) {
		json_object *own;

		if (!json_object_object_get_ex(sum, key, &own) || !value)
			json_object_object_add(sum, key, json_object_get(value));
		else if (json_object_is_type(own, json_type_object))
			json_add_counts(own, value);
		else if (json_object_is_type(own, json_type_int))
			json_object_set_uint64(own, json_object_get_uint64(own) +
							    json_object_get_uint64(value));
	}
}
