// SPDX-License-Identifier: GPL-2.0-only
/* The page-table designs side by side, their aliases, and their steps. */
#include "model/compare.h"

#include <math.h>

#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "output/table.h"

const struct column design_columns[] = {
	{ .name = "DESIGN",
	  .key = "name",
	  .type = COLUMN_TEXT,
	  .help = "the design, or a variant of one" },
	{ .name = "PT-MEM",
	  .released_name = "BYTES",
	  .key = "bytes",
	  .type = COLUMN_BYTES,
	  .help = "the memory that all its tables take" },
	{ .name = "MEAN-REFS",
	  .released_name = "MEAN",
	  .key = "references_per_miss",
	  .type = COLUMN_DECIMAL,
	  .help = "mean memory references per miss" },
	{ .name = "MAX-REFS",
	  .released_name = "WORST",
	  .key = "worst_references",
	  .type = COLUMN_COUNT,
	  .help = "the most references that any page needs" },
	{ .name = "ALL-REFS",
	  .released_name = "TOTAL",
	  .key = "references",
	  .type = COLUMN_COUNT,
	  .help = "references of all walks; shown with a trace",
	  .on_request = true },
	{ .name = "ALIASES",
	  .key = "aliases",
	  .type = COLUMN_COUNT,
	  .help = "pages left out because their frame is already mapped" },
	{ .name = "LAYOUT",
	  .key = "layout",
	  .type = COLUMN_NAME,
	  .help = "its structure, or the mean and longest hash chain" },
	{},
};

static const struct column alias_columns[] = {
	{ .name = "ALIAS", .key = "start", .type = COLUMN_ADDRESS },
	{ .name = "IN", .key = "space", .type = COLUMN_ID },
	{ .name = "PAGES", .key = "pages", .type = COLUMN_COUNT },
	{ .name = "PHYSICAL", .key = "physical", .type = COLUMN_ADDRESS },
	{ .name = "HELD-BY", .key = "holder_start", .type = COLUMN_ADDRESS },
	{ .name = "IN", .key = "holder_space", .type = COLUMN_ID },
	{},
};

char *model_space_label(const struct model *model, u64 number)
{
	const struct space *space = &model->spaces.at[number];

	return space->pid ? string_format("%s (%d)", space->name, space->pid) :
			    string_copy(space->name);
}

static json_object *space_row(const struct space *space)
{
	json_object *row = json_new_object();

	json_put_text(row, "name", space->name);
	if (space->pid) {
		json_put_count(row, "pid", space->pid);
		json_put_count(row, "kernel_tables", space->kernel_tables);
	}
	return row;
}

void model_show(const struct model *model)
{
	json_object *fields = json_new_object(), *spaces = json_new_array();
	__autofree char *names = NULL;

	vector_for_each(space, &model->spaces) {
		__autofree char *label = model_space_label(model, space - model->spaces.at);

		string_append(&names, "%s%s", names ? ", " : "", label);
		json_object_array_add(spaces, space_row(space));
	}
	json_put(fields, "spaces", spaces);
	json_put_count(fields, "address_bits", model->address_bits);
	json_put_count(fields, "page_size", 1ULL << model->page_bits);
	json_put_count(fields, "entry_size", model->entry_bytes);
	json_put_count(fields, "pages", model->pages);
	json_put_count(fields, "made_up_frames", model->made_up_frames);
	document_add(fields);
	output_heading("%s: %s page%s of %s, %u-bit addresses, %llu-byte entries", names,
		       human_count(model->pages).text, plural(model->pages),
		       human_bytes(1ULL << model->page_bits).text, model->address_bits,
		       model->entry_bytes);
}

static double mean_chain(const struct design_size *size)
{
	return (double)size->links / size->chains;
}

static void add_part(char **text, u64 count, const char *one, const char *many)
{
	string_append(text, "%s%s %s", *text ? ", " : "", human_count(count).text,
		      count == 1 ? one : many);
}

static char *layout_of(const struct design_size *size)
{
	char *text = NULL;

	if (size->chains) {
		string_append(&text, "chains of %.2f, up to %llu", mean_chain(size),
			      size->longest_chain);
	} else if (size->buckets) {
		add_part(&text, size->dropped, "page dropped", "pages dropped");
	} else if (size->levels) {
		for (unsigned int i = 0; i < size->levels && size->levels <= 6; i++)
			string_append(&text, "%u%s", size->level_bits[i],
				      i + 1 < size->levels ? "+" : " bits");
		if (!text)
			add_part(&text, size->levels, "level", "levels");
		add_part(&text, size->tables, "table", "tables");
	} else if (size->array_pages) {
		add_part(&text, size->array_pages, "page of the array", "pages of the array");
	} else if (size->segments) {
		add_part(&text, size->segments, "segment", "segments");
		if (size->entries < 1000000)
			add_part(&text, size->entries, "entry", "entries");
	} else {
		add_part(&text, size->entries, "entry", "entries");
	}
	return text;
}

static void put_levels(json_object *row, const struct design_size *size)
{
	json_object *levels = json_new_array();

	for (unsigned int i = 0; i < size->levels; i++) {
		json_object *level = json_new_object();

		json_put_count(level, "bits", size->level_bits[i]);
		json_put_count(level, "tables", size->level_tables[i]);
		json_object_array_add(levels, level);
	}
	json_put(row, "levels", levels);
}

static void put_part(json_object *row, const char *key, u64 count)
{
	if (count)
		json_put_count(row, key, count);
}

static void put_size(json_object *row, const struct design_size *size)
{
	__autofree char *layout = layout_of(size);

	json_put_text(row, "layout", layout);
	put_part(row, "entries", size->entries);
	put_part(row, "array_pages", size->array_pages);
	put_part(row, "segments", size->segments);
	put_part(row, "tables", size->tables);
	put_part(row, "frames", size->frames);
	put_part(row, "frame_table_bytes", size->frame_table_bytes);
	put_part(row, "buckets", size->buckets);
	put_part(row, "longest_chain", size->longest_chain);
	if (size->chains)
		json_put_number(row, "mean_chain", mean_chain(size));
	if (size->levels && size->buckets)
		json_put_count(row, "dropped", size->dropped);
	if (size->levels)
		put_levels(row, size);
}

static json_object *design_row(const struct design_result *result)
{
	json_object *row = json_new_object();

	json_put_text(row, "name", result->ops->name);
	if (result->ops->variant_of)
		json_put_text(row, "variant_of", result->ops->variant_of);
	json_put_count(row, "bytes", result->size.bytes);
	json_put_number(row, "references_per_miss",
			result->misses ? (double)result->references / result->misses : NAN);
	json_put_count(row, "worst_references", result->worst);
	json_put_count(row, "misses", result->misses);
	json_put_count(row, "references", result->references);
	json_put_count(row, "translated", result->translated);
	json_put_count(row, "aliases", result->alias_pages);
	put_size(row, &result->size);
	return row;
}

static const struct design_result *result_of(const struct comparison *comparison,
					     const struct design_ops *ops)
{
	vector_for_each(result, &comparison->results) {
		if (result->ops == ops)
			return result;
	}
	return NULL;
}

static void print_notes(const struct comparison *comparison, const struct model *model)
{
	const struct design_result *inverted = result_of(comparison, &inverted_design);
	u64 kernel_tables = 0;

	vector_for_each(space, &model->spaces)
		kernel_tables += space->kernel_tables;
	if (kernel_tables)
		output_paragraph("The kernel's own page tables: %s, which take %s.",
				 human_count(kernel_tables).text,
				 human_bytes(kernel_tables * PAGE_BYTES).text);
	if (inverted && model->made_up_frames < model->pages)
		output_paragraph(
			"The inverted design takes %s for all %s frames%s, and %s for hash anchors.",
			human_bytes(inverted->size.frame_table_bytes).text,
			human_count(inverted->size.frames).text,
			model->memory ? "" : " up to the highest in use",
			human_bytes(inverted->size.bytes - inverted->size.frame_table_bytes).text);
	if (inverted && inverted->alias_pages)
		output_paragraph(
			"It holds only one page per frame: --aliases lists the pages left out.");
	if (kernel_tables && model->page_bits > pw_shift(PW_PTE))
		output_paragraph("Pages of this size have made-up frames, so none is an alias.");
}

/* JSON has the variants in a list of their own. */
static void show_rows(const struct comparison *comparison, bool are_variants, bool are_traced)
{
	const struct design_result *inverted = result_of(comparison, &inverted_design);
	struct table *table = table_begin(are_variants ? "variants" : "designs", design_columns);
	bool has_aliases = inverted && inverted->alias_pages;

	table_show(table, "ALL-REFS", are_traced);
	table_show(table, "ALIASES", !are_traced || has_aliases);
	table_show(table, "LAYOUT", !are_traced || !has_aliases);
	vector_for_each(result, &comparison->results) {
		if ((output.json && result->ops->variant_of) == are_variants)
			table_add(table, design_row(result));
	}
	table_end(table);
}

void designs_show(const struct comparison *comparison, const struct model *model, bool are_traced)
{
	if (are_traced)
		output_paragraph("Memory references for the %s walk%s of the first row:",
				 human_count(comparison->total_misses).text,
				 plural(comparison->total_misses));
	else if (comparison->total_misses < model->pages)
		output_paragraph("Memory references for a miss on each of a sample of %s pages:",
				 human_count(comparison->total_misses).text);
	else
		output_paragraph("Memory references for a miss on each page, in a shuffled order:");
	output_blank_line();
	show_rows(comparison, false, are_traced);
	show_rows(comparison, true, are_traced);
	if (model->made_up_frames < model->pages || model->spaces.at->pid)
		output_blank_line();
	print_notes(comparison, model);
}

static void put_page(json_object *row, const char *start_key, const char *space_key,
		     const struct model *model, u64 tag)
{
	json_put_address(row, start_key, tag_page(model, tag) << model->page_bits);
	json_put_count(row, space_key, tag_space(model, tag));
}

void designs_show_aliases(const struct comparison *comparison, const struct model *model)
{
	const struct design_result *inverted = result_of(comparison, &inverted_design);
	struct table *table;

	if (!inverted)
		return;
	output_blank_line();
	if (!inverted->alias_pages)
		output_paragraph("There are no aliases: each frame has one page.");
	for (size_t i = 0; inverted->alias_pages && i < model->spaces.count; i++) {
		__autofree char *label = model_space_label(model, i);

		output_paragraph("Space %zu is %s.", i, label);
	}
	table = table_begin("aliases", alias_columns);
	vector_for_each(alias, &inverted->aliases) {
		json_object *row = json_new_object();

		put_page(row, "start", "space", model, alias->tag);
		json_put_count(row, "pages", alias->end - alias->tag);
		json_put_address(row, "physical", alias->frame << model->page_bits);
		put_page(row, "holder_start", "holder_space", model, alias->holder);
		table_add(table, row);
	}
	table_end(table);
}
