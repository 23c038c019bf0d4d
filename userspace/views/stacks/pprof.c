// SPDX-License-Identifier: GPL-2.0-only
/* A profile as pprof reads it: the message of its profile.proto, compressed by gzip. */
#include "views/stacks/stacks.h"

#include <string.h>
#include <zlib.h>

#include "util/codec.h"
#include "util/names.h"

/* The fields of a Profile. Those of the messages within it are in order from 1 on. */
enum {
	SAMPLE_TYPE = 1,
	SAMPLE,
	MAPPING,
	LOCATION,
	FUNCTION,
	STRING_TABLE,
	DURATION_NANOS = 10
};

struct writer {
	struct codec profile;
	VECTOR(const char *) strings;
	struct unique unique_strings;
	VECTOR(struct code_place) places;
	struct unique unique_places;
};

/* The codec's numbers are protobuf's varints. */
static void put_number(struct codec *message, u32 field, u64 value)
{
	codec_number(message, field << 3, 0);
	codec_number(message, value, 0);
}

static void put_bytes(struct codec *message, u32 field, const void *bytes, size_t size)
{
	codec_number(message, field << 3 | 2, 0);
	codec_number(message, size, 0);
	for (size_t i = 0; i < size; i++)
		*vector_add(&message->bytes) = ((const u8 *)bytes)[i];
}

/* Frees the part. */
static void put_message(struct codec *message, u32 field, struct codec *part)
{
	put_bytes(message, field, part->bytes.at, part->bytes.count);
	vector_free(&part->bytes);
}

/* Puts a message whose fields from 1 on are these numbers. */
static void put_numbers(struct codec *message, u32 field, const u64 *numbers, size_t count)
{
	struct codec part = {};

	for (size_t i = 0; i < count; i++)
		put_number(&part, i + 1, numbers[i]);
	put_message(message, field, &part);
}

static u64 string_number(struct writer *writer, const char *text)
{
	const char *kept = string_intern(text ?: "");

	return vector_add_unique(&writer->strings, &writer->unique_strings, &kept, sizeof(kept));
}

static void put_frame(struct writer *writer, struct codec *sample, const struct code_place *place)
{
	put_number(sample, 1,
		   1 + vector_add_unique(&writer->places, &writer->unique_places, place,
					 sizeof(*place)));
}

static void put_label(struct writer *writer, struct codec *sample, const char *key,
		      const char *value)
{
	if (value)
		put_numbers(sample, 3,
			    (u64[]){ string_number(writer, key), string_number(writer, value) }, 2);
}

static void put_sample(struct writer *writer, const struct stack_list *list,
		       const struct weighed_stack *item)
{
	const struct stacks *stacks = &list->profile->stacks;
	struct codec sample = {};
	u32 path = item->path;

	for_each_frame(frame, stacks, item->stack) {
		put_frame(writer, &sample, stack_place(stacks, frame));
		path = list->paths.frames.at[path].caller;
	}
	/* This says that it was cut, or why it is empty. */
	if (stack_has_frames(path))
		put_frame(writer, &sample, stack_place(&list->paths, path));
	put_number(&sample, 2, item->weight);
	put_label(writer, &sample, "program", item->program);
	put_label(writer, &sample, "label", item->label);
	put_label(writer, &sample, "page_size", item->page_size);
	put_label(writer, &sample, "kind", item->stall_kind);
	put_message(&writer->profile, SAMPLE, &sample);
}

/* Each place is a location, and a function of the same ID. pprof merges those of one name. */
static void put_place(struct writer *writer, const struct code_place *place)
{
	u64 id = 1 + (place - writer->places.at);
	struct codec location = {};

	put_numbers(&writer->profile, FUNCTION,
		    (u64[]){ id, string_number(writer, code_place_name(place)), 0,
			     string_number(writer, place->file) },
		    4);
	put_number(&location, 1, id);
	put_number(&location, 2, 1);
	put_numbers(&location, 4, (u64[]){ id, place->file ? place->line : 0 }, 2);
	put_message(&writer->profile, LOCATION, &location);
}

static void write_gzip(const struct codec *message, FILE *stream)
{
	z_stream zip = { .next_in = message->bytes.at, .avail_in = message->bytes.count };
	u8 block[1 << 16];

	/* Its only failure is a lack of memory. 16 asks for gzip's header. */
	if (deflateInit2(&zip, Z_DEFAULT_COMPRESSION, Z_DEFLATED, 16 + MAX_WBITS, MAX_MEM_LEVEL,
			 Z_DEFAULT_STRATEGY))
		alloc_or_die(NULL);
	for (int status = Z_OK; status == Z_OK;) {
		zip.next_out = block;
		zip.avail_out = sizeof(block);
		status = deflate(&zip, Z_FINISH);
		fwrite(block, 1, sizeof(block) - zip.avail_out, stream);
	}
	deflateEnd(&zip);
}

void stack_list_write_pprof(struct stack_list *list, FILE *stream)
{
	struct writer writer = {};

	stack_list_merge(list, DETAIL_LINES);
	string_number(&writer, "");
	put_numbers(&writer.profile, SAMPLE_TYPE,
		    (u64[]){ string_number(&writer, list->type),
			     string_number(&writer, list->unit) },
		    2);
	/* Its last four fields tell pprof that there is nothing left to look up. */
	put_numbers(&writer.profile, MAPPING,
		    (u64[]){ 1, 0, 0, 0, string_number(&writer, list->profile->process.name), 0,
			     true, true, true, true },
		    10);
	vector_for_each(item, list)
		put_sample(&writer, list, item);
	vector_for_each(place, &writer.places)
		put_place(&writer, place);
	vector_for_each(text, &writer.strings) {
		__autofree char *safe = name_for_terminal(*text);

		put_bytes(&writer.profile, STRING_TABLE, safe, strlen(safe));
	}
	put_number(&writer.profile, DURATION_NANOS, count_from(1e9 * list->profile->seconds));
	write_gzip(&writer.profile, stream);
	free(writer.profile.bytes.at);
	free(writer.strings.at);
	free(writer.unique_strings.slots);
	free(writer.places.at);
	free(writer.unique_places.slots);
}
