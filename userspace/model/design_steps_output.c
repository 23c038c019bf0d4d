// SPDX-License-Identifier: GPL-2.0-only
/* model --translate: the steps that each design takes to translate an address. */
#include "model/compare.h"

#include "output/document.h"
#include "output/format.h"
#include "output/output.h"

struct notation {
	const struct model *model;
	bool with_decimal;
};

static u64 offset_of(const struct model *model, const struct shown_lookup *shown)
{
	return shown->address & ((1ULL << model->page_bits) - 1);
}

static u64 physical_of(const struct model *model, const struct shown_lookup *shown)
{
	return shown->lookup.frame << model->page_bits | offset_of(model, shown);
}

static struct human address_text(const struct notation *notation, u64 address)
{
	struct human result;
	int length = snprintf(result.text, sizeof(result.text), "0x%llx", address);

	if (notation->with_decimal && address < 1ULL << 58)
		snprintf(result.text + length, sizeof(result.text) - length, " (%llu)", address);
	return result;
}

static void print_address(const struct notation *notation, const struct shown_lookup *shown)
{
	const struct model *model = notation->model;
	__autofree char *label = model_space_label(model, tag_space(model, shown->tag));

	output_heading("%s in %s: page 0x%llx, offset 0x%llx",
		       address_text(notation, shown->address).text, label,
		       tag_page(model, shown->tag), offset_of(model, shown));
}

static void print_lookup(const struct notation *notation, const struct design_result *result,
			 const struct shown_lookup *shown)
{
	const struct alias *alias = design_result_alias(result, shown->tag);
	const struct model *model = notation->model;

	output_paragraph("%s: %s, after %llu reference%s", result->ops->name,
			 shown->is_mapped ? address_text(notation, physical_of(model, shown)).text :
					    "a page fault",
			 shown->lookup.references, plural(shown->lookup.references));
	vector_for_each(step, &shown->lookup.steps)
		output_paragraph("  %s[%llu]: %s", step->table, step->index, step->found);
	if (alias) {
		__autofree char *label = model_space_label(model, tag_space(model, alias->holder));

		output_paragraph("  It is an alias: page 0x%llx of %s holds frame 0x%llx.",
				 tag_page(model, alias->holder + shown->tag - alias->tag), label,
				 alias->frame + shown->tag - alias->tag);
	}
}

static json_object *lookup_json(const struct model *model, const struct design_result *result,
				const struct shown_lookup *shown)
{
	json_object *row = json_new_object(), *steps = json_new_array();

	json_put_text(row, "design", result->ops->name);
	json_put_count(row, "space", tag_space(model, shown->tag));
	json_put_address(row, "address", shown->address);
	if (shown->is_mapped)
		json_put_address(row, "physical", physical_of(model, shown));
	else
		json_put(row, "physical", NULL);
	json_put_bool(row, "alias", design_result_alias(result, shown->tag));
	json_put_count(row, "references", shown->lookup.references);
	vector_for_each(step, &shown->lookup.steps) {
		json_object *item = json_new_object();

		json_put_text(item, "table", step->table);
		json_put_count(item, "index", step->index);
		json_put_text(item, "found", step->found);
		json_put_bool(item, "in_memory", step->is_reference);
		json_object_array_add(steps, item);
	}
	json_put(row, "steps", steps);
	return row;
}

void designs_show_steps(const struct comparison *comparison, const struct model *model,
			bool with_decimal)
{
	const struct design_result *first = comparison->results.at;
	struct notation notation = { .model = model, .with_decimal = with_decimal };

	document_begin_list("translations");
	for (size_t i = 0; i < first->shown.count; i++) {
		output_blank_line();
		print_address(&notation, &first->shown.at[i]);
		vector_for_each(result, &comparison->results) {
			print_lookup(&notation, result, &result->shown.at[i]);
			document_add_item(lookup_json(model, result, &result->shown.at[i]));
		}
	}
	document_end_list();
	if (model->made_up_frames)
		output_paragraph("%s of the frames are made up.",
				 human_count(model->made_up_frames).text);
}
