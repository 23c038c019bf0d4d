// SPDX-License-Identifier: GPL-2.0-only
/* A line for each limit, and under one that is missed, the cause and the fix. */
#include "check/limits.h"

#include <math.h>
#include <string.h>

#include "output/document.h"
#include "output/format.h"
#include "views/advice/answer.h"
#include "views/advice/text.h"
#include "views/layout/fields.h"

static const char *const limit_names[LIMIT_KINDS] = { "min-huge", "max-tables", "max-waste" };

static void explain_small_pages(struct answer *answer, const struct advice *advice,
				const struct advised_label *label, enum limit_kind kind)
{
	const struct finding *finding = label->fixable.main ?: label->left.main;
	__autofree char *name = advised_label_text(advice, label);
	__autofree char *why = finding ? advice_why_text(advice, finding) :
					 string_copy("its mappings are too small for huge pages");
	struct plan plan = plan_of_label(advice, label);

	answer_add(answer, "Why", "%s has %s in 4K pages: %s", name,
		   human_bytes(label->small_bytes).text, why);
	if (kind == LIMIT_TABLES && finding && plan.steps.count && !plan.cost.table_bytes &&
	    finding->runtime_switch.type != SWITCH_HUGETLB)
		answer_add(
			answer, "Fix",
			"use less memory, or hugetlb: the kernel keeps a spare table for each anonymous THP");
	else if (plan.steps.count)
		answer_add_steps(answer, "Fix", advice, &plan.steps);
	else
		answer_add(answer, "Fix", "none is advised: change the limit, or give --label");
	plan_free(&plan);
}

static void explain_waste(struct answer *answer, const struct advice *advice,
			  const struct waste *waste)
{
	__autofree char *why = waste_text(advice, waste), *fix = waste_fix_text(advice, waste);
	struct steps steps = waste_steps(advice, waste);

	answer_add(answer, "Why", "%s", why);
	if (steps.count)
		answer_add_steps(answer, "Fix", advice, &steps);
	else
		answer_add(answer, "Fix", "%s", fix);
	steps_free(&steps);
}

static void explain(struct answer *answer, const struct limits *limits, enum limit_kind kind,
		    const struct advice *advice)
{
	if (kind == LIMIT_WASTE)
		explain_waste(answer, advice, &limits->worst_waste);
	else if (kind == LIMIT_TABLES &&
		 limits->worst_tables.wasted_bytes > limits->of[kind].value / 2)
		explain_waste(answer, advice, &limits->worst_tables);
	else if (limits->most_small)
		explain_small_pages(answer, advice, limits->most_small, kind);
}

static void add_limit(struct answer *answer, const struct limits *limits, enum limit_kind kind)
{
	const struct limit *limit = &limits->of[kind];
	const char *result = limit->is_missed ? "Missed" : "Met";
	__autofree char *subject = limits->label ?
					   string_format("%s (%s)", limits->label,
							 human_bytes(limits->resident_bytes).text) :
					   string_copy("it");

	/* Rounded down, so that a share that is missed never reads as the limit. */
	if (kind == LIMIT_HUGE)
		answer_add(answer, result, "--min-huge %g%%: %s is %g%% in huge pages",
			   100 * limit->bound, subject, floor(1000 * limit->value) / 10);
	else
		answer_add(answer, result, "--%s %s: %s has %s%s of %s", limit_names[kind],
			   human_size(limit->bound).text, subject,
			   limit->is_lower_bound ? "at least " : "", human_bytes(limit->value).text,
			   kind == LIMIT_TABLES ? "page tables" : "waste");
}

/* Returns the text of the lines from the one with this label up to the next label, or NULL. */
static char *lines_under(const struct answer *answer, size_t first, const char *label)
{
	bool is_inside = false;
	char *text = NULL;

	for (size_t i = first; i < answer->lines.count; i++) {
		const struct answer_line *line = &answer->lines.at[i];

		is_inside = *line->label ? !strcmp(line->label, label) : is_inside;
		if (is_inside)
			string_append(&text, "%s%s", text ? "\n" : "", line->text);
	}
	return text;
}

static json_object *limit_json(const struct limit *limit, enum limit_kind kind,
			       const struct answer *answer, size_t first)
{
	__autofree char *cause = lines_under(answer, first, "Why");
	__autofree char *fix = lines_under(answer, first, "Fix");
	json_object *row = json_new_object();

	json_put_text(row, "name", limit_names[kind]);
	if (kind == LIMIT_HUGE) {
		json_put_number(row, "limit", limit->bound);
		json_put_number(row, "value", limit->value);
	} else {
		json_put_count(row, "limit", count_from(limit->bound));
		json_put_count(row, "value", count_from(limit->value));
	}
	json_put_bool(row, "lower_bound", limit->is_lower_bound);
	json_put_bool(row, "passed", !limit->is_missed);
	json_put_text(row, "cause", cause);
	json_put_text(row, "fix", fix);
	return row;
}

void limits_show(const struct limits *limits, const struct advice *advice)
{
	json_object *fields = layout_source_fields(advice->source), *rows = json_new_array();
	struct answer answer = {
		.title = layout_title(&advice->source->process, advice->processes.count,
				      &advice->usage, advice->source->facts.levels),
	};
	bool has_bound = false;

	for (enum limit_kind kind = 0; kind < LIMIT_KINDS; kind++) {
		const struct limit *limit = &limits->of[kind];
		size_t first = answer.lines.count;

		if (!limit->is_given)
			continue;
		add_limit(&answer, limits, kind);
		if (limit->is_missed)
			explain(&answer, limits, kind, advice);
		json_object_array_add(rows, limit_json(limit, kind, &answer, first));
		has_bound |= limit->is_lower_bound;
	}
	if (has_bound && !sources_have_tables())
		answer_add(&answer, "Note",
			   "root would add empty tables, and freed pages that are still held");
	json_put_count(fields, "processes", advice->processes.count);
	json_put_text(fields, "label", limits->label);
	json_put_count(fields, "resident_bytes", limits->resident_bytes);
	json_put_bool(fields, "passed", limits_are_met(limits));
	json_put(fields, "limits", rows);
	document_add(fields);
	answer_print(&answer);
	answer_free(&answer);
}
