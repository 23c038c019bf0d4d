// SPDX-License-Identifier: GPL-2.0-only
/* What processes share, and who maps a frame. */
#include "share/sharing.h"

#include <math.h>

#include "module/names.h"
#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "output/table.h"
#include "views/layout/fields.h"

const struct column sharing_columns[] = {
	{ .name = "PID", .key = "pid", .type = COLUMN_ID, .help = "the process" },
	{ .name = "START",
	  .key = "start",
	  .type = COLUMN_ADDRESS,
	  .help = "the mapping's first address" },
	{ .name = "RANGE",
	  .key = "start",
	  .type = COLUMN_RANGE,
	  .help = "its addresses; the end is exclusive",
	  .on_request = true },
	{ .name = "PERM",
	  .key = "permissions",
	  .type = COLUMN_TEXT,
	  .help = "as in /proc/PID/maps",
	  .on_request = true },
	{ .name = "RSS",
	  .key = "resident_bytes",
	  .type = COLUMN_BYTES,
	  .help = "the sum of PRIVATE, COW and SHARED",
	  .on_request = true },
	{ .name = "PRIVATE",
	  .key = "private_bytes",
	  .type = COLUMN_BYTES,
	  .help = "memory that no other target maps" },
	{ .name = "COW",
	  .key = "cow_bytes",
	  .type = COLUMN_BYTES,
	  .help = "mapped by another target too; a write would copy it" },
	{ .name = "SHARED",
	  .key = "shared_bytes",
	  .type = COLUMN_BYTES,
	  .help = "mapped by another target too; shared or read-only" },
	{ .name = "ALIASED",
	  .released_name = "TWICE",
	  .key = "aliased_bytes",
	  .type = COLUMN_BYTES,
	  .help = "memory that the process maps at several addresses" },
	{ .name = "ZERO",
	  .key = "zero_bytes",
	  .type = COLUMN_BYTES,
	  .help = "mapped to the zero pages; shown if there are any" },
	{ .name = "SPECIAL",
	  .key = "special_bytes",
	  .type = COLUMN_BYTES,
	  .help = "special mappings, such as device memory and [vvar]",
	  .on_request = true },
	{ .name = "PSS",
	  .key = "proportional_bytes",
	  .type = COLUMN_BYTES,
	  .help = "each frame divided among its mappings",
	  .on_request = true },
	{ .name = "PT-MEM",
	  .released_name = "TABLES",
	  .key = "table_bytes",
	  .type = COLUMN_BYTES,
	  .help = "the process's page-table memory" },
	{ .name = "PT-DUP",
	  .released_name = "REPEAT",
	  .key = "repeated_table_bytes",
	  .type = COLUMN_BYTES,
	  .help = "page-table memory that maps frames already mapped" },
	{ .name = "NAME", .key = "name", .type = COLUMN_NAME, .help = "the process's name" },
	VMA_COLUMNS,
	{},
};

static const struct column mapper_columns[] = {
	{ .name = "PID", .key = "pid", .type = COLUMN_ID },
	{ .name = "NAME", .key = "name", .type = COLUMN_TEXT },
	{ .name = "ADDRESS", .key = "address", .type = COLUMN_ADDRESS },
	{ .name = "PAGE", .key = "page_size", .type = COLUMN_BYTES },
	{ .name = "PERM", .key = "permissions", .type = COLUMN_TEXT },
	{ .name = "STATE", .key = "state", .type = COLUMN_TEXT },
	{ .name = "MAPPING", .key = "label", .type = COLUMN_NAME },
	{},
};

/* A row of either table; vma is NULL in the row of a process. */
struct line {
	const struct sharer *sharer;
	const struct vma *vma;
	const struct share_usage *usage;
};

DEFINE_VECTOR(line_list, struct line);

static struct share_usage sum_of(const struct sharing *sharing)
{
	struct share_usage sum = {};

	vector_for_each(sharer, &sharing->sharers)
		share_usage_add(&sum, &sharer->total);
	return sum;
}

static json_object *total_fields(const struct sharing *sharing, const struct share_usage *sum)
{
	json_object *fields = json_new_object();

	json_put_count(fields, "resident_bytes", share_usage_resident_bytes(sum));
	json_put_count(fields, "frame_bytes", sharing->frame_bytes);
	json_put_count(fields, "shared_bytes", sharing->shared_bytes);
	json_put_count(fields, "private_bytes", sharing->frame_bytes - sharing->shared_bytes);
	json_put_count(fields, "aliased_bytes", sharing->aliased_bytes);
	json_put_count(fields, "zero_bytes", sum->zero_bytes);
	json_put_count(fields, "special_bytes", sum->special_bytes);
	json_put_count(fields, "table_bytes", sharing->table_bytes);
	json_put_count(fields, "repeated_table_bytes", llround(sum->repeated_table_bytes));
	return fields;
}

static void print_totals(const struct sharing *sharing, const struct share_usage *sum)
{
	size_t count = sharing->sharers.count;

	output_heading("%s process%s: %s resident in %s of frames, %s of them shared",
		       human_count(count).text, plural_es(count),
		       human_bytes(share_usage_resident_bytes(sum)).text,
		       human_bytes(sharing->frame_bytes).text,
		       human_bytes(sharing->shared_bytes).text);
	output_paragraph("Page tables: %s, of which %s map frames that are already mapped",
			 human_bytes(sharing->table_bytes).text,
			 human_bytes(llround(sum->repeated_table_bytes)).text);
	output_paragraph("Frames aliased within a process: %s. Zero pages (not in RSS): %s.",
			 human_bytes(sharing->aliased_bytes).text,
			 human_bytes(sum->zero_bytes).text);
	output_paragraph("%s",
			 count == 1 ?
				 "Only sharing between the targets is counted: give two or more." :
				 "Only sharing between these processes is counted.");
}

static json_object *line_row(const struct line *line)
{
	const struct share_usage *usage = line->usage;
	const struct source *source = line->sharer->source;
	json_object *row = line->vma ? json_new_object() : layout_source_fields(source);

	if (line->vma) {
		json_put_count(row, "pid", source->process.pid);
		json_put_text(row, "name", source->process.name);
		json_put_span(row, line->vma->start, line->vma->end);
		layout_put_vma(row, line->vma);
	} else {
		json_put_count(row, "table_bytes", line->sharer->table_bytes);
	}
	json_put_count(row, "resident_bytes", share_usage_resident_bytes(usage));
	json_put_count(row, "private_bytes", usage->private_bytes);
	json_put_count(row, "cow_bytes", usage->cow_bytes);
	json_put_count(row, "shared_bytes", usage->shared_bytes);
	json_put_count(row, "aliased_bytes", usage->aliased_bytes);
	json_put_count(row, "zero_bytes", usage->zero_bytes);
	json_put_count(row, "special_bytes", usage->special_bytes);
	json_put_count(row, "proportional_bytes", llround(usage->proportional_bytes));
	json_put_count(row, "repeated_table_bytes", llround(usage->repeated_table_bytes));
	return row;
}

static int largest_first(const void *a, const void *b)
{
	const struct line *x = a, *y = b;
	u64 x_bytes = share_usage_resident_bytes(x->usage);
	u64 y_bytes = share_usage_resident_bytes(y->usage);

	return COMPARE(y_bytes, x_bytes) ?: COMPARE(x->usage, y->usage);
}

/* Prints one table and frees the lines. hidden is a NULL-terminated list of column names. */
static void show_lines(const char *key, struct line_list *lines, const char *const *hidden,
		       size_t limit)
{
	struct table *table = table_begin(key, sharing_columns);
	bool has_zero = false;

	/* JSON keeps the order in which the targets were given. */
	if (!output.json)
		vector_sort(lines, largest_first);
	vector_for_each(line, lines)
		has_zero |= line->usage->zero_bytes != 0;
	table_show(table, "ZERO", has_zero);
	for (; *hidden; hidden++)
		table_show(table, *hidden, false);
	table_limit(table, limit);
	vector_for_each(line, lines)
		table_add(table, line_row(line));
	table_print_left_out(table_end(table));
	vector_free(lines);
}

static void show_processes(const struct sharing *sharing, size_t limit)
{
	static const char *const hidden[] = { "START", "LABEL", NULL };
	struct line_list lines = {};

	vector_for_each(sharer, &sharing->sharers)
		*vector_add(&lines) = (struct line){ .sharer = sharer, .usage = &sharer->total };
	show_lines("processes", &lines, hidden, limit);
}

static void show_vmas(const struct sharing *sharing, size_t limit)
{
	static const char *const hidden[] = { "PT-MEM", "NAME", NULL };
	struct line_list lines = {};

	vector_for_each(sharer, &sharing->sharers) {
		const struct vmas *vmas = &sharer->source->vmas;

		for (size_t i = 0; i < vmas->count; i++) {
			const struct share_usage *usage = &sharer->vma_usages[i];

			if (share_usage_resident_bytes(usage) || usage->zero_bytes ||
			    usage->special_bytes)
				*vector_add(&lines) = (struct line){
					.sharer = sharer,
					.vma = &vmas->at[i],
					.usage = usage,
				};
		}
	}
	show_lines("mappings", &lines, hidden, limit);
}

void sharing_show(const struct sharing *sharing, size_t limit)
{
	struct share_usage sum = sum_of(sharing);

	document_add(total_fields(sharing, &sum));
	print_totals(sharing, &sum);
	output_blank_line();
	show_processes(sharing, limit);
	output_blank_line();
	show_vmas(sharing, limit);
}

static json_object *mapper_row(const struct mapper *mapper)
{
	json_object *row = json_new_object();

	json_put_count(row, "pid", mapper->source->process.pid);
	json_put_text(row, "name", mapper->source->process.name);
	json_put_address(row, "address", mapper->address);
	json_put_count(row, "page_size", pw_entry_size(mapper->level));
	json_put_text(row, "state", pw_state_name(mapper->entry.state));
	json_put_flags(row, "flags", mapper->entry.flags);
	layout_put_vma(row, mapper->vma);
	return row;
}

static void print_mappers(u64 physical, const struct mappers *mappers, size_t searched)
{
	size_t owners = 0;

	vector_for_each(mapper, mappers)
		owners += mapper == mappers->at || mapper->source != mapper[-1].source;
	output_heading("0x%llx%s is mapped at %s address%s, in %s of %s process%s", physical,
		       owners && mappers->at->entry.flags & PW_ZERO ? ", in a zero page," : "",
		       human_count(mappers->count).text, plural_es(mappers->count),
		       human_count(owners).text, human_count(searched).text, plural_es(searched));
	if (owners)
		output_blank_line();
	else
		output_paragraph(
			"--frame takes a physical address, as translate prints it; for a PFN in hex, append 000.");
}

void mappers_show(const struct sharing *sharing, u64 physical, const struct mappers *mappers,
		  size_t limit)
{
	struct table *table;

	if (output.json) {
		struct share_usage sum = sum_of(sharing);
		json_object *fields = total_fields(sharing, &sum);

		json_put_address(fields, "frame", physical);
		document_add(fields);
		show_processes(sharing, 0);
	}
	print_mappers(physical, mappers, sharing->sharers.count);
	table = table_begin("mappers", mapper_columns);
	table_limit(table, limit);
	vector_for_each(mapper, mappers)
		table_add(table, mapper_row(mapper));
	table_print_left_out(table_end(table));
}
