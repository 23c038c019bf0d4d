// SPDX-License-Identifier: GPL-2.0-only
#include "views/advice/answer.h"

#include <math.h>
#include <string.h>

#include "advice/apply_ranges.h"
#include "advice/waste.h"
#include "output/format.h"
#include "profile/worth.h"
#include "views/advice/text.h"
#include "views/advice/worth.h"
#include "views/layout/fields.h"
#include "views/stalls/stalls.h"
#include "views/tlb/tlb.h"

/* So much memory in 4K pages nearly fits any TLB. */
#define LITTLE_BYTES (8 << 20)
/* From this share of the resident memory on, waste is on the first screen. */
#define MUCH_WASTE 0.1

struct writer {
	struct answer answer;
	const struct advice *advice;
	const struct profile *profile;
	struct plan plan;
	struct steps waste_steps;
	u32 zero_kinds; /* of the worst waste, if a split frees it */
};

/* "Java heap: 140 MiB in 4K pages, with ~70% of all TLB misses" */
static void add_memory(struct writer *writer, const char *heading,
		       const struct advised_label *label)
{
	const struct advice *advice = writer->advice;
	__autofree char *text = advised_label_text(advice, label);

	string_append(&text, ": %s in 4K pages", human_bytes(label->small_bytes).text);
	if (advice->is_ranked && !label->is_untracked)
		string_append(&text, ", with %s of all TLB misses",
			      tlb_share_words(&label->misses, &advice->misses).text);
	answer_add(&writer->answer, heading, "%s", text);
}

static void add_why(struct writer *writer, const struct finding *finding)
{
	__autofree char *why = advice_why_text(writer->advice, finding);
	__autofree char *site = finding_site_text(writer->advice, finding);

	if (site)
		answer_add(&writer->answer, "Made by", "%s", site);
	answer_add(&writer->answer, "Why", "%s", why);
}

static void add_cost(struct writer *writer)
{
	const struct plan *plan = &writer->plan;
	__autofree char *text = plan->cost.extra_bytes ?
					string_format("about %s more memory",
						      human_bytes(plan->cost.extra_bytes).text) :
					string_copy("almost no memory");

	if (plan->cost.recharged_bytes)
		string_append(&text, ", and %s more is charged to its cgroup",
			      human_bytes(plan->cost.recharged_bytes).text);
	if (plan->label->fixable.main->runtime_switch.type == SWITCH_HUGETLB)
		string_append(&text, ", as the pool covers buffers not yet in use");
	else if (steps_have(&plan->steps, STEP_APPLY))
		string_append(&text, ", and a brief pause for each 2 MiB that is moved");
	else if (plan->to_last.count ||
		 plan->label->fixable.main->runtime_switch.type == SWITCH_ALWAYS)
		string_append(&text, "; other programs may grow too");
	for_each_option(option, plan->options) {
		if (option_entries[option].caveat)
			string_append(&text, "; %s", option_entries[option].caveat);
	}
	answer_add(&writer->answer, "Cost", "%s", text);
}

/* The memory with most misses comes first, even if the fix is for other memory. */
static void add_problem(struct writer *writer)
{
	const struct advised_label *first = *writer->advice->labels.at, *fixed = writer->plan.label;
	__autofree char *name = advised_label_text(writer->advice, fixed);

	/* The size of a binary says little of its misses. */
	if (first == fixed || first->left.weight <= fixed->fixable.weight ||
	    (first->left.main->is_of_binary && !writer->advice->is_ranked)) {
		add_memory(writer, "Problem", fixed);
		add_why(writer, fixed->fixable.main);
		return;
	}
	add_memory(writer, "Problem", first);
	add_why(writer, first->left.main);
	answer_add(&writer->answer, "Fix", "none for that, but for %s (%s%s%s):", name,
		   human_bytes(fixed->small_bytes).text, writer->advice->is_ranked ? ", " : "",
		   writer->advice->is_ranked ?
			   tlb_share_words(&fixed->misses, &writer->advice->misses).text :
			   "");
}

/* A live trial reaches only what --apply does, and not the memory that is yet to come. */
static void add_gain(struct writer *writer)
{
	const struct advice *advice = writer->advice;
	const struct plan *plan = &writer->plan;
	struct worth worth = worth_of(writer->profile);
	__autofree char *gain = worth_gain_text(writer->profile), *line = NULL;

	if (!gain)
		return;
	if (advice->target_words && finding_gets_apply(plan->label->fixable.main) &&
	    plan->label->fixable.main->thp->backing == BACKING_ANON &&
	    !(worth.fault_share >= fmax(worth.walk_share, 2 * WORTH_SHARE)))
		line = string_format("pagewalk try %s", advice->target_words);
	else if (isnan(worth.ceiling) && steps_have(&plan->steps, STEP_ENVIRONMENT))
		string_append(&gain, "; 'pagewalk try -- COMMAND' measures it");
	answer_add(&writer->answer, "Gain", "%s%s%s%s", gain, line ? "; to measure it" : "",
		   line ? advice_as_root() : "", line ? ":" : "");
	if (line)
		answer_add_command(&writer->answer, line);
}

/* A fork copies no tables of shared memory, and a write to a hugetlb page does not split it. */
static bool shrinks_forks(const struct finding *finding)
{
	return finding && finding->thp->backing == BACKING_ANON &&
	       finding->runtime_switch.type != SWITCH_HUGETLB;
}

static void add_plan(struct writer *writer)
{
	struct answer *answer = &writer->answer;
	const struct plan *plan = &writer->plan;
	const struct switch_rule *rule = plan->label->fixable.main->runtime_switch.rule;
	__autofree char *other = NULL;

	add_problem(writer);
	answer_add_steps(answer,
			 strcmp(answer->lines.at[answer->lines.count - 1].label, "Fix") ? "Fix" :
											  "",
			 writer->advice, &plan->steps);
	answer_add_steps(answer, "Or", writer->advice, &plan->for_now);
	if (steps_have(&plan->steps, STEP_APPLY))
		answer_add_steps(answer, "To last", writer->advice, &plan->to_last);
	if (rule && rule->by_hand)
		answer_add(answer, "To last", "%s", rule->by_hand);
	add_cost(writer);
	add_gain(writer);
	stalls_add_price(answer, &writer->profile->stalls,
			 shrinks_forks(plan->label->fixable.main));
	if (!plan->other)
		return;
	other = advised_label_text(writer->advice, plan->other);
	answer_add(answer, "Also", "%s needs another fix, which -v gives", other);
}

static void add_nothing_to_do(struct writer *writer)
{
	const struct advice *advice = writer->advice;
	const struct advised_label *first = advice->labels.count ? *advice->labels.at : NULL;
	struct worth worth = worth_of(writer->profile);
	u64 small_bytes = usage_mapped_bytes(&advice->usage, PW_PTE);
	__autofree char *why = NULL;

	if (first && first->small_bytes < first->resident_bytes / 2) {
		__autofree char *name = advised_label_text(advice, first);

		why = string_format("its main memory, %s, is %s in huge pages already", name,
				    first->small_bytes ? "mostly" : "all");
	} else if (!first || small_bytes < LITTLE_BYTES) {
		why = string_format("only %s is in 4K pages", human_bytes(small_bytes).text);
	} else if (advice->is_idle) {
		why = string_copy(
			"it had almost no TLB misses. If it was idle, look again under load");
	} else if (worth.action == WORTH_LEAVE) {
		why = string_format(
			"huge pages would save under %.0f%% of its CPU time, by estimate",
			100 * WORTH_SHARE);
	} else if (!first->left.main) {
		why = string_format("the mappings that matter are too %s for huge pages",
				    first->resident_bytes ? "small" : "short-lived");
	} else {
		answer_add(&writer->answer, NULL, "Nothing to do: %s.",
			   first->left.main->runtime_switch.type == SWITCH_DISCOURAGED ?
				   "it is meant to run in 4K pages" :
				   "huge pages are not advised for the memory that matters");
		add_memory(writer, "Memory", first);
		add_why(writer, first->left.main);
		return;
	}
	answer_add(&writer->answer, NULL, "Nothing to do: %s.", why);
}

/* Returns the largest kind of waste, or what khugepaged will add, if that is much. Else NULL. */
static char *worst_waste(struct writer *writer)
{
	const struct advice *advice = writer->advice;
	struct steps *steps = &writer->waste_steps;
	double much = MUCH_WASTE * usage_resident_bytes(&advice->usage);
	struct waste sums[WASTE_KINDS];
	u64 bytes = waste_notable(advice, sums) ? sums->wasted_bytes : 0;

	if (waste_is_refill_notable(advice) && advice->refill.bytes > MAX(bytes, much)) {
		*steps = waste_refill_steps(advice);
		return waste_refill_text(advice);
	}
	if (!waste_is_notable(advice, bytes) || bytes < much)
		return NULL;
	*steps = waste_steps(advice, sums);
	writer->zero_kinds = sums->kind == WASTE_ZEROS ?
				     WASTE_OF_ZEROS :
				     1U << sums->kind & (WASTE(STACKS) | WASTE(HUGE_PAGES));
	return waste_text(advice, sums);
}

static void add_split(struct writer *writer)
{
	u64 bytes;
	__autofree char *line = apply_split_zeros_line(writer->advice, writer->zero_kinds, &bytes);

	if (!line)
		return;
	answer_add(&writer->answer, "For now",
		   "free about %s, by splitting those huge pages%s:", human_bytes(bytes).text,
		   advice_as_root());
	answer_add_command(&writer->answer, line);
}

static void add_findings(struct writer *writer)
{
	struct answer *answer = &writer->answer;
	struct steps *steps = &writer->waste_steps;
	const struct account *sums = &writer->advice->account;
	__auto_type labels = &writer->advice->labels;
	__autofree char *waste = worst_waste(writer);
	__autofree char *account = waste_account_sentence(writer->advice);

	if (writer->plan.label) {
		add_plan(writer);
	} else if (steps->count) {
		answer_add(answer, "Problem", "%s", waste);
		answer_add_steps(answer, "Fix", writer->advice, steps);
		add_split(writer);
	} else {
		add_nothing_to_do(writer);
	}
	if (!writer->plan.label)
		stalls_add_price(answer, &writer->profile->stalls,
				 labels->count && shrinks_forks((*labels->at)->left.main));
	if (waste && (writer->plan.label || !steps->count))
		answer_add(answer, "Waste", "%s; %s", waste,
			   steps->count ? "-v has the fix" : "that may need no fix");
	if (account && (!writer->plan.label ||
			(sums->has_items &&
			 sums->charge_bytes > 2 * sums->rss_bytes + sums->page_cache_bytes)))
		answer_add(answer, "Charge", "%s", account);
}

/* Only what could change the answer. */
static void add_notes(struct writer *writer)
{
	const struct advice *advice = writer->advice;
	size_t read = advice->processes.count;
	__autofree char *outsiders = advice_outsiders_sentence(advice);

	if (outsiders)
		answer_add(&writer->answer, "Note", "%s", outsiders);
	tlb_add_rate_limit(&writer->answer, writer->profile);
	if (advice->unread_processes > (advice->command ? 0 : read))
		answer_add(&writer->answer, "Note", "it ran %s processes; %s",
			   human_count(read + advice->unread_processes).text,
			   read > 1 ? "only the largest of each program was looked at" :
				      "all but one ended too soon to be looked at");
}

static void add_upkeep(struct writer *writer)
{
	if (writer->plan.label)
		answer_add_upkeep(&writer->answer, writer->advice, &writer->plan.steps,
				  "under load, this should now show that memory as huge:");
	else if (writer->waste_steps.count)
		answer_add_upkeep(&writer->answer, writer->advice, &writer->waste_steps,
				  "after a restart, this should no longer find that waste:");
}

struct answer advice_answer(const struct advice *advice, const struct profile *profile)
{
	struct writer writer = { .advice = advice, .profile = profile };

	writer.plan = plan_of(advice, profile);
	writer.answer.title = layout_title(&advice->source->process, advice->processes.count,
					   &advice->usage, advice->source->facts.levels);
	writer.answer.folds_commands = !output.verbose;
	add_findings(&writer);
	add_notes(&writer);
	if (output.verbose)
		add_upkeep(&writer);
	if (!sources_have_tables() && !advice->is_ranked)
		writer.answer.method = string_copy(TLB_ROOT_WOULD_ADD);
	else if (profile_method(profile, RANK_MISSES) == METHOD_IP)
		writer.answer.method =
			string_copy(profile->needs_clear_refs ?
					    "Ranked by size. Add --clear-refs to rank by misses." :
					    "Ranked by size: this PMU gives no addresses.");
	else if (advice->is_idle && !advice->is_ranked)
		writer.answer.method = string_format("Ranked by size: it hardly missed in %s.",
						     human_duration(profile->seconds).text);
	else
		writer.answer.method = tlb_method_line(profile, RANK_MISSES, &advice->misses);
	string_append(&writer.answer.method, writer.plan.label || writer.waste_steps.count ?
						     " -v: how to keep or undo it." :
						     " -v gives the detail.");
	plan_free(&writer.plan);
	steps_free(&writer.waste_steps);
	return writer.answer;
}
