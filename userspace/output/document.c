// SPDX-License-Identifier: GPL-2.0-only
#include "output/document.h"

#include <string.h>

#include "output/output.h"
#include "util/left_out.h"

static bool is_promised, has_fields, in_list, has_items;

/*
 * json-c leaves DEL and the C1 controls as they are, and terminals obey them.
 * "<" is escaped so that the text can stand in an HTML script element.
 */
char *document_text(json_object *value)
{
	const char *text = alloc_or_die((void *)json_object_to_json_string_ext(
		value, JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE));
	size_t length;
	char *safe;
	FILE *stream = alloc_or_die(open_memstream(&safe, &length));

	for (;;) {
		size_t plain = strcspn(text, "<\x7f\xc2");

		fwrite(text, 1, plain, stream);
		text += plain;
		if (!*text)
			return alloc_or_die(fclose(stream) ? NULL : safe);
		text += *text == '\xc2';
		fprintf(stream, "\\u%04x", (u8)*text++);
	}
}

static void write_key(const char *key)
{
	fprintf(output_stream(), "%s\n  \"%s\": ", has_fields ? "," : "{", key);
	has_fields = true;
}

void document_add(json_object *fields)
{
	json_object_object_foreach(fields, key, value) {
		__autofree char *text = NULL;

		if (!output.json)
			break;
		text = document_text(value);
		write_key(key);
		fputs(text, output_stream());
	}
	json_object_put(fields);
}

void document_begin_list(const char *key)
{
	if (!output.json)
		return;
	write_key(key);
	fputc('[', output_stream());
	in_list = true;
	has_items = false;
}

void document_add_item_text(const char *text)
{
	FILE *stream = output_stream();

	if (!in_list)
		return;
	fputs_unlocked(has_items ? ",\n    " : "\n    ", stream);
	fputs_unlocked(text, stream);
	has_items = true;
}

void document_add_item(json_object *item)
{
	__autofree char *text = in_list ? document_text(item) : NULL;

	document_add_item_text(text);
	json_object_put(item);
}

void document_end_list(void)
{
	if (in_list)
		fputs(has_items ? "\n  ]" : "]", output_stream());
	in_list = false;
}

static json_object *omission_list(void)
{
	json_object *list = json_new_array();

	vector_for_each(omission, &left_out) {
		json_object *row = json_new_object(), *pids = json_new_array();

		vector_for_each(pid, &omission->pids)
			json_object_array_add(pids, json_object_new_int(*pid));
		json_put_text(row, "what", omission->what);
		json_put_count_if(row, "count", omission->count, omission->count);
		json_put_text(row, "reason", omission->reason);
		json_put(row, "pids", pids);
		json_object_array_add(list, row);
	}
	return list;
}

void document_promise(void)
{
	is_promised = output.json;
}

void document_end(const char *error)
{
	json_object *fields;

	if (!has_fields && !is_promised)
		return;
	document_end_list();
	fields = json_new_object();
	json_put(fields, "left_out", omission_list());
	if (error)
		json_put_text(fields, "error", error);
	document_add(fields);
	is_promised = false;
	fputs("\n}\n", output_stream());
	has_fields = false;
}
