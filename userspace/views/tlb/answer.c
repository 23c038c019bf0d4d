// SPDX-License-Identifier: GPL-2.0-only
/* The answer that tlb opens with: how many misses, where, and by whom. */
#include "views/tlb/tlb.h"

#include <math.h>

#include "profile/worth.h"
#include "views/layout/fields.h"
#include "views/stacks/stacks.h"

static void add_misses(struct answer *answer, const struct profile *profile)
{
	struct miss_rate rate = miss_rate_of(profile);
	__autofree char *text = NULL;

	if (isnan(rate.per_second)) {
		answer_add(answer, "Misses", "not measured: %s",
			   profile->needs_clear_refs ?
				   "add --clear-refs, which briefly stalls the process" :
				   profile_why_unplaced(profile));
		return;
	}
	text = string_format("%s%s a second",
			     rate.lower_bound ? "at least " :
			     rate.is_exact    ? "" :
						"about ",
			     human_rough(rate.per_second).text);
	if (isfinite(rate.per_1000_instructions))
		string_append(&text, ", or %.2f per 1,000 instructions",
			      rate.per_1000_instructions);
	answer_add(answer, "Misses", "%s (%s)", text, rate.is_counted ? "counted" : "estimated");
}

static void add_faults(struct answer *answer, const struct profile *profile)
{
	const struct count *count = &profile->events[EVENT_FAULTS].count;

	if (count->status == COUNT_EXACT)
		answer_add(answer, "Faults", "%s page fault%s in %s",
			   human_count(count->value).text, plural(count->value),
			   human_duration(profile->seconds).text);
}

/* Frees the text, which may be NULL. */
static void add_if_any(struct answer *answer, const char *label, char *text)
{
	if (text)
		answer_add(answer, label, "%s", text);
	free(text);
}

struct answer tlb_answer(const struct profile *profile, unsigned int ranking,
			 const struct regions *regions)
{
	enum method method = profile_method(profile, ranking);
	struct answer answer = {
		.title = layout_title(&profile->process, profile->processes, &profile->usage,
				      profile->levels),
		.method = tlb_method_line(profile, ranking, &regions->total),
	};

	if (ranking == RANK_FAULTS)
		add_faults(&answer, profile);
	else
		add_misses(&answer, profile);
	if (tlb_has_shares(profile, ranking, &regions->total)) {
		add_if_any(&answer, method == METHOD_IP ? "Code" : "Where",
			   tlb_labels_text(regions));
		if (method != METHOD_IP)
			origins_add_to_answer(&answer, profile, ranking, regions);
		add_if_any(&answer, "Who", tlb_functions_text(profile, ranking));
		if (method != METHOD_ACCESSED)
			stack_list_add_to_answer(stack_list_of_events(profile, ranking), &answer);
		add_if_any(&answer, "Program", tlb_programs_text(profile, ranking));
	}
	if (ranking != RANK_FAULTS)
		add_faults(&answer, profile);
	add_if_any(&answer, "Flushes", tlb_flushes_text(profile));
	if (method == METHOD_ACCESSED)
		add_if_any(&answer, "Note", tlb_describe_untracked(profile));
	tlb_add_rate_limit(&answer, profile);
	string_append(&answer.method, " -v gives the detail.");
	return answer;
}
