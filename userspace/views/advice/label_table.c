// SPDX-License-Identifier: GPL-2.0-only
/* The table of advise's first screen: all of the memory by label, to be fixed or left. */
#include "views/advice/answer.h"

#include <math.h>
#include <string.h>

#include "output/format.h"
#include "output/output.h"
#include "output/table.h"
#include "views/tlb/tlb.h"

#define MOST_ROWS 6
/* Lighter labels are summed in the last row. */
#define LEAST_WEIGHT 0.01
#define LEAST_ROUGH_WEIGHT 0.05

static const struct column columns[] = {
	{ .name = "MISSES", .key = "share", .type = COLUMN_PERCENT },
	{ .name = "SIZE", .key = "resident_bytes", .type = COLUMN_BYTES },
	{ .name = "HUGE", .key = "huge_share", .type = COLUMN_PERCENT },
	{ .name = "ACTION", .key = "action", .type = COLUMN_TEXT },
	{ .name = "LABEL", .key = "label", .type = COLUMN_NAME },
	{},
};

static char *label_text(const struct advice *advice, const struct advised_label *label,
			bool marks_guess)
{
	char *text = string_format("%s%s%s%s", label->label.text,
				   label->label.kind == KIND_ANONYMOUS ? " memory" : "",
				   marks_guess && label->label.is_guess ? "?" : "",
				   label->is_code ? " (code)" : "");

	if (*label->program && strcmp(label->program, advice->source->process.name) != 0)
		string_append(&text, " of %s", label->program);
	return text;
}

char *advised_label_text(const struct advice *advice, const struct advised_label *label)
{
	char *text = label_text(advice, label, false);

	string_append(&text, "%s", label->label.is_guess ? " (a guess)" : "");
	return text;
}

static json_object *label_row(const struct advice *advice, const struct advised_label *label,
			      const char *action, const char *text)
{
	json_object *row = json_new_object();
	u64 bytes = label->resident_bytes;

	if (advice->is_ranked && !label->is_untracked)
		tlb_put_share(row, &label->misses, &advice->misses);
	/* Memory that was unmapped since has misses, and no size. */
	json_put_count_if(row, "resident_bytes", bytes, bytes);
	json_put_number(row, "huge_share", bytes ? 1 - (double)label->small_bytes / bytes : NAN);
	json_put_text(row, "action", action);
	json_put_text(row, "label", text);
	return row;
}

static bool deserves_row(const struct advice *advice, const struct advised_label *label)
{
	bool is_rough = advice->is_ranked && !label->is_untracked &&
			estimate_share_is_rough(&label->misses, &advice->misses);

	return label->weight >= (is_rough ? LEAST_ROUGH_WEIGHT : LEAST_WEIGHT);
}

void advice_print_labels(const struct advice *advice, const struct profile *profile, size_t rows)
{
	struct table *table = table_begin(NULL, columns);
	struct plan plan = plan_of(advice, profile);
	struct advised_label rest = {};
	const char *rest_action = "leave";

	rows = MIN(rows, MOST_ROWS);
	output_blank_line();
	table_show(table, "MISSES", advice->is_ranked);
	vector_for_each(one, &advice->labels) {
		const struct advised_label *label = *one;
		__autofree char *text = NULL;

		if ((size_t)(one - advice->labels.at) < rows && deserves_row(advice, label)) {
			text = label_text(advice, label, true);
			table_add(table,
				  label_row(advice, label,
					    plan_fixes(&plan, label) ? "fix" : "leave", text));
			continue;
		}
		rest.resident_bytes += label->resident_bytes;
		rest.small_bytes += label->small_bytes;
		estimate_add(&rest.misses, &label->misses);
		rest_action = plan_fixes(&plan, label) ? NULL : rest_action;
	}
	if (rest.resident_bytes)
		table_add(table, label_row(advice, &rest, rest_action, "all the rest"));
	table_end(table);
	plan_free(&plan);
}
