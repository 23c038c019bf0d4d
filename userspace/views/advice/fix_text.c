// SPDX-License-Identifier: GPL-2.0-only
/* A fix in words. */

#include "views/advice/text.h"

#include "advice/fixes.h"
#include "output/format.h"

#define add_clause(text, format, ...) \
	string_append(text, "%s" format, *(text) ? "; " : "", ##__VA_ARGS__)

/* Says what the memory's owner offers, where that is no step. NULL if there is nothing to say. */
static char *switch_remark(const struct finding *finding)
{
	const struct runtime_switch *offered = &finding->runtime_switch;
	char *text = NULL;

	if (offered->obstacle || offered->remark)
		return string_copy(offered->obstacle ?: offered->remark);
	/* Memory that has asked was reached, and its reasons say what else it lacks. */
	for (u32 options = finding->thp->flags & THP_ADVISED ? 0 : offered->in_force; options;) {
		enum env_option option = __builtin_ctz(options);

		string_append(&text, "%s%s", text ? " and " : "",
			      option_variable(finding->process->facts, option));
		options &= ~options_beside(option, options);
	}
	if (text)
		string_append(&text, " as set now did not reach this memory");
	return text;
}

static char *why_left(const struct advice *advice, const struct finding *finding)
{
	u32 why = finding->reasons & WHY_LEAVE;

	if (finding->lacks_fix)
		return switch_remark(finding) ?:
			       string_copy("its allocator has no switch that would help here");
	if (finding->hazards & ~HAZARDS_OF_APPLY && !(why & ~WHY(USERFAULT)))
		return string_copy(hazards_text(finding->hazards));
	if (why && thp_first_reason(why) == thp_first_reason(finding->reasons))
		return NULL;
	if (why)
		return advice_reason_text(advice, finding, thp_first_reason(why));
	if (!vma_is_accessible(finding->vma))
		return string_copy("it allows no access");
	return string_copy(finding->is_cold ? "it is cold, with next to no misses" :
					      finding->runtime_switch.remark);
}

char *advice_why_text(const struct advice *advice, const struct finding *finding)
{
	bool is_left = !finding_is_recommended(finding) && !finding_waits_for_others(finding);

	if (finding->runtime_switch.type == SWITCH_DISCOURAGED)
		return string_copy(finding->runtime_switch.remark);
	return (is_left ? why_left(advice, finding) : NULL) ?:
		       advice_reason_text(advice, finding, thp_first_reason(finding->reasons));
}

static char *offer_text(const struct finding *finding, const struct steps *steps, bool is_exact)
{
	char *text = string_copy(
		"leave it out of 2M pages, but 64K folios would fill it in fewer faults");
	u64 extra_bytes = finding->offer.extra_bytes;

	if (is_exact)
		string_append(&text, " (%s instead of %s, for %s more memory)",
			      human_count(finding->mthp_blocks).text,
			      human_count(finding->mthp_pages).text,
			      extra_bytes ? human_bytes(extra_bytes).text : "no");
	string_append(&text, ", and save TLB entries only on CPUs that coalesce them");
	steps_append_text(&text, steps, 0, steps->count);
	add_clause(&text, "only new faults take them");
	return text;
}

static char *leave_text(const struct advice *advice, const struct finding *finding,
			const struct steps *later)
{
	char *text = string_copy("leave it");
	__autofree char *why = NULL;

	if (finding_waits_for_others(finding)) {
		string_append(&text, " until the other processes exit or exec");
		steps_append_text(&text, later, 0, later->count);
		return text;
	}
	why = why_left(advice, finding);
	if (why)
		string_append(&text, ": %s", why);
	return text;
}

static void add_for_now(char **text, const struct step *apply)
{
	add_clause(text, "for now, %s%s", apply->value, apply->caveat ?: "");
}

static void add_temporary(char **text, const struct finding *finding, const struct fix *fix)
{
	const struct steps *apply = &fix->alternatives[ALTERNATIVE_APPLY];

	if (apply->count)
		add_for_now(text, apply->at);
	else if (finding->process->can_apply && finding->hazards && !(finding->reasons & ~WHY_SOFT))
		add_clause(text, "%s--apply leaves it alone, since %s",
			   fix->steps.count ? "" : "wait for khugepaged: ",
			   hazards_text(finding->hazards));
}

/* Any way that spares the rest of the machine comes before the first step that does not. */
static char *steps_text(const struct finding *finding, const struct fix *fix)
{
	const struct steps *steps = &fix->steps, *compact = &fix->alternatives[ALTERNATIVE_COMPACT];
	char *text = finding->reasons & WHY_SETTINGS && finding->runtime_switch.in_force ?
			     NULL :
			     switch_remark(finding);
	size_t own = 0;

	while (own < steps->count && !steps->at[own].scope)
		own++;
	if (text && own && steps->at->kind == STEP_APPLY)
		add_for_now(&text, steps->at);
	else
		steps_append_text(&text, steps, 0, own);
	add_temporary(&text, finding, fix);
	steps_append_text(&text, steps, own, steps->count - own);
	steps_append_text(&text, compact, 0, compact->count);
	return text;
}

char *advice_fix_text(const struct advice *advice, const struct finding *finding, bool is_exact)
{
	struct fix fix = fix_of(advice, finding, is_exact);
	const struct steps *later = &fix.alternatives[ALTERNATIVE_LATER];
	char *text;

	if (finding_is_recommended(finding))
		text = steps_text(finding, &fix);
	else if (finding->offer.setting)
		text = offer_text(finding, later, is_exact);
	else
		text = leave_text(advice, finding, later);
	fix_free(&fix);
	return text;
}
