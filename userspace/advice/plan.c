// SPDX-License-Identifier: GPL-2.0-only
#include "advice/plan.h"

#include "advice/fixes.h"
#include "advice/stages.h"
#include "profile/worth.h"

/* A fix for less of the misses, or of the memory, is only listed among the details. */
#define LEAST_WEIGHT 0.1

bool plan_fixes(const struct plan *plan, const struct advised_label *label)
{
	return plan->label && (label == plan->label || label->fixable.weight >= LEAST_WEIGHT);
}

static void take(struct steps *to, struct steps *from)
{
	*to = *from;
	*from = (struct steps){};
}

/* Its reader may not have the program's source, so a change of code is the last resort. */
static void choose_steps(struct plan *plan, struct fix *fix)
{
	struct steps *apply = &fix->alternatives[ALTERNATIVE_APPLY];
	struct steps *always = &fix->alternatives[ALTERNATIVE_ALWAYS];

	if (steps_have(&fix->steps, STEP_CODE) && (apply->count || always->count)) {
		take(&plan->steps, apply->count ? apply : always);
		take(&plan->to_last, &fix->steps);
	} else {
		take(&plan->steps, &fix->steps);
		take(&plan->for_now, apply);
	}
}

static bool reaches(const struct plan *plan, const struct advised_label *label)
{
	const struct finding *finding = label->fixable.main, *main = plan->label->fixable.main;

	if (steps_have(&plan->steps, STEP_APPLY))
		return finding_gets_apply(finding);
	if (steps_have(&plan->steps, STEP_ENVIRONMENT))
		return label->fixable.options;
	return finding->runtime_switch.rule == main->runtime_switch.rule &&
	       finding->reasons == main->reasons && finding->thp->backing == main->thp->backing;
}

/* One restart can take the variables of all the labels. Those of the plan's own come first. */
static void set_variables(struct plan *plan, u32 all)
{
	const struct thp_facts *facts = plan->label->fixable.main->process->facts;
	u32 own = 0;

	for_each_option(option, plan->label->fixable.options)
		own |= options_beside(option, all);
	steps_remove(&plan->steps, STEP_ENVIRONMENT);
	fix_add_variables(&plan->steps, facts, own, all);
	fix_add_variables(&plan->steps, facts, all & ~own, all);
}

static void add_other_labels(struct plan *plan, const struct advice *advice)
{
	const struct runtime_switch *offered = &plan->label->fixable.main->runtime_switch;
	u32 options = 0;

	vector_for_each(label, &advice->labels) {
		if (!plan_fixes(plan, *label))
			continue;
		if (*label != plan->label && !reaches(plan, *label)) {
			plan->other = plan->other ?: *label;
			continue;
		}
		cost_add(&plan->cost, &(*label)->fixable.sum.cost);
		plan->bytes += (*label)->fixable.sum.bytes;
		options |= (*label)->fixable.options;
	}
	if (steps_have(&plan->steps, STEP_ENVIRONMENT)) {
		set_variables(plan, options);
		plan->options = options;
	}
	if (plan->options || offered->type == SWITCH_ARGUMENT ||
	    (offered->type == SWITCH_ALWAYS && steps_have(&plan->steps, STEP_SETTING)))
		plan->cost.extra_bytes = reach_extra_bytes(advice, plan->options, offered->rule);
}

struct plan plan_of_label(const struct advice *advice, const struct advised_label *label)
{
	struct plan plan = {};
	struct fix fix;

	if (!label || !label->fixable.main)
		return plan;
	plan.label = label;
	fix = fix_of(advice, label->fixable.main, false);
	choose_steps(&plan, &fix);
	fix_free(&fix);
	add_other_labels(&plan, advice);
	return plan;
}

struct plan plan_of_fix(const struct advice *advice)
{
	const struct advised_label *heaviest = NULL;

	vector_for_each(label, &advice->labels) {
		if ((*label)->fixable.weight >=
		    (heaviest ? heaviest->fixable.weight : LEAST_WEIGHT))
			heaviest = *label;
	}
	return plan_of_label(advice, heaviest);
}

struct plan plan_of(const struct advice *advice, const struct profile *profile)
{
	return worth_of(profile).action == WORTH_LEAVE ? (struct plan){} : plan_of_fix(advice);
}

void plan_free(struct plan *plan)
{
	steps_free(&plan->steps);
	steps_free(&plan->for_now);
	steps_free(&plan->to_last);
}
