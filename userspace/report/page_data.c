// SPDX-License-Identifier: GPL-2.0-only
#include "report/page_data.h"

#include <ctype.h>

#include "advice/waste.h"
#include "output/output.h"
#include "util/left_out.h"
#include "views/advice/answer.h"
#include "views/advice/json.h"
#include "views/advice/text.h"
#include "views/advice/worth.h"
#include "views/layout/fields.h"
#include "views/tlb/tlb.h"

#define LISTED_ADVICE 2000
#define TEXT_ROWS 10

/* Frees the text. */
static void put_sentence(json_object *object, const char *key, char *text)
{
	json_put_text(object, key, text);
	free(text);
}

static void add_place(json_object *list, pid_t pid, struct span span)
{
	json_object *place = json_new_object();

	json_put_count(place, "pid", pid);
	json_put_span(place, span.start, span.end);
	json_object_array_add(list, place);
}

/* Advice has shared memory at the addresses of one process, and the map may show another. */
static void add_sharers(json_object *list, const struct finding *range, const struct drawn *drawn)
{
	struct span span = { .start = MAX(range->start, range->vma->start),
			     .end = MIN(range->end, range->vma->end) };
	struct vma_run mappers = vma_runs_find(&drawn->objects, range->vma);

	vector_for_each(other, &mappers) {
		struct span there = vma_translate(range->vma, span, other->vma);

		if (other->pid != advised_pid(range->process) && there.end)
			add_place(list, other->pid, there);
	}
}

/* A finding may have ranges in a thousand processes, so only those that are drawn are listed. */
static json_object *drawn_ranges(const struct advice_item *item, const struct drawn *drawn)
{
	json_object *list = json_new_array();

	vector_for_each(one, &item->ranges) {
		const struct finding *range = &one->finding;

		if (drawn_find(drawn, advised_pid(range->process)))
			add_place(list, advised_pid(range->process),
				  (struct span){ .start = range->start, .end = range->end });
		if (item->finding.is_shared)
			add_sharers(list, range, drawn);
	}
	return list;
}

static json_object *finding_item(const struct advice *advice, const struct advice_item *item,
				 const struct drawn *drawn)
{
	const struct finding *finding = &item->finding;
	json_object *row = advice_item_row(advice, item);

	json_put(row, "ranges", drawn_ranges(item, drawn));
	put_sentence(row, "reason_text", advice_reason_sentence(advice, finding));
	put_sentence(row, "cost_text", advice_cost_sentence(&finding->cost));
	put_sentence(row, "action_text", advice_action_text(advice, finding, true));
	return row;
}

static json_object *waste_item(const struct advice *advice, const struct waste *waste)
{
	json_object *row = advice_waste_row(advice, waste);

	put_sentence(row, "text", waste_sentence(advice, waste));
	return row;
}

static void put_waste_summary(json_object *data, const struct advice *advice)
{
	json_object *notable = json_new_array(), *refill = NULL;
	struct waste sums[WASTE_KINDS];
	size_t count = waste_notable(advice, sums);

	for (size_t i = 0; i < count; i++)
		json_object_array_add(notable, waste_item(advice, &sums[i]));
	json_put(data, "notable_waste", notable);
	if (waste_is_refill_notable(advice)) {
		refill = advice_refill_row(advice);
		put_sentence(refill, "text", waste_refill_sentence(advice));
	}
	json_put(data, "refill", refill);
	/* There are no facts if there is no advice. */
	put_sentence(data, "account_text", advice->facts ? waste_account_sentence(advice) : NULL);
}

/* Puts what "pagewalk advise" says of the target as a whole. */
static void put_advice_summary(json_object *data, const struct advice *advice)
{
	json_object *sum = json_new_object();

	advice_put_cost(sum, advice, &advice->recommended.cost);
	json_put_count(sum, "ranges", advice->recommended.count);
	put_sentence(sum, "cost_text", advice_cost_sentence(&advice->recommended.cost));
	json_put(data, "recommended", sum);
	put_sentence(data, "verdict_text", advice_summary_sentence(advice));
	json_put_text(data, "caveat_text", ADVICE_CAVEAT);
	put_waste_summary(data, advice);
}

static void put_answer(json_object *data, const struct advice *advice,
		       const struct profile *profile)
{
	struct answer answer = advice->facts ? advice_answer(advice, profile) : (struct answer){};

	json_put(data, "answer", advice->facts ? answer_json(&answer) : NULL);
	answer_free(&answer);
}

static void put_advice(json_object *data, const struct advice *advice, const struct drawn *drawn)
{
	json_object *findings = json_new_array(), *waste = json_new_array();

	for (size_t i = 0; i < MIN(advice->items.count, LISTED_ADVICE); i++)
		json_object_array_add(findings, finding_item(advice, &advice->items.at[i], drawn));
	for (size_t i = 0; i < MIN(advice->waste.count, LISTED_ADVICE); i++)
		json_object_array_add(waste, waste_item(advice, &advice->waste.at[i]));
	json_put(data, "advice", findings);
	json_put_bool(data, "advice_is_cut",
		      MAX(advice->items.count, advice->waste.count) > LISTED_ADVICE);
	json_put(data, "waste", waste);
	put_advice_summary(data, advice);
}

static void print_method(const struct profile *profile, unsigned int ranking)
{
	struct estimate total = regions_all_misses(profile);

	tlb_print_method(profile, ranking, &total);
	if (ranking == RANK_FAULTS && profile->method == METHOD_NONE)
		output_paragraph("Misses are not placed: %s.", profile_why_unplaced(profile));
}

static void print_tlb(const struct profile *profile, unsigned int ranking)
{
	tlb_show(profile, ranking, TEXT_ROWS);
}

/* Returns what print() writes as text, in a new string. */
static char *text_of(void (*print)(const struct profile *profile, unsigned int ranking),
		     const struct profile *profile, unsigned int ranking)
{
	struct output_settings settings = output;
	size_t size;
	char *text;
	FILE *memory = alloc_or_die(open_memstream(&text, &size)),
	     *before = output_redirect(memory);

	output.json = false;
	output.verbose = true;
	print(profile, ranking);
	output = settings;
	output_redirect(before);
	return alloc_or_die(fclose(memory) ? NULL : text);
}

static char *left_out_text(void)
{
	char *text = string_copy("");

	vector_for_each(omission, &left_out) {
		__autofree char *one = omission_text(omission);

		string_append(&text, "%s%c%s.", *text ? " " : "", toupper(*one), one + 1);
	}
	return text;
}

/* A page that the processes share counts once. Of those that have ended, only the first counts. */
static json_object *set_totals(const struct profile *profile)
{
	json_object *totals = json_new_object();
	size_t ended = 0;

	vector_for_each(member, &profile->members)
		ended += member->has_ended;
	json_put_count(totals, "processes", MAX(profile->processes, profile->members.count));
	json_put_count(totals, "ended", ended);
	json_put_count(totals, "resident_bytes", usage_resident_bytes(&profile->usage));
	json_put_number(totals, "huge_share", usage_huge_share(&profile->usage));
	layout_put_table_bytes(totals, &profile->usage);
	return totals;
}

/* Lists of shares name like VMAs in the plural, so the search must know those names too. */
static json_object *plural_labels(void)
{
	json_object *plurals = json_new_object();

	for (int kind = 0; kind < VMA_KINDS; kind++) {
		if (vma_kind_plural(kind))
			json_put_text(plurals, vma_kind_name(kind), vma_kind_plural(kind));
	}
	return plurals;
}

json_object *report_data(const struct drawn *drawn, const struct profile *profile,
			 unsigned int ranking, const struct advice *advice)
{
	json_object *data = report_layout(drawn, drawn->at, profile, ranking);
	json_object *others = json_new_array();

	for (size_t i = 1; i < drawn->count; i++)
		json_object_array_add(others,
				      report_layout(drawn, &drawn->at[i], profile, ranking));
	json_put(data, "other_layouts", others);
	json_put_text(data, "version", VERSION);
	json_put(data, "plural_labels", plural_labels());
	json_put(data, "set", set_totals(profile));
	report_put_shares(data, profile, ranking, drawn);
	put_sentence(data, "method_text", text_of(print_method, profile, ranking));
	put_sentence(data, "tlb_text", text_of(print_tlb, profile, ranking));
	put_sentence(data, "left_out_text", left_out_text());
	json_put(data, "verdict", worth_json(profile));
	json_put(data, "stalls", report_stalls(profile, advice->command));
	json_put(data, "flames", report_flames(profile, drawn));
	put_answer(data, advice, profile);
	put_advice(data, advice, drawn);
	return data;
}
