// SPDX-License-Identifier: GPL-2.0-only
#include "measure/method.h"

#include "measure/accessed/self_test.h"
#include "measure/pmu/self_test.h"

static int try_method(const struct method_search *search, enum method method)
{
	if (search->why_no_programs)
		return fail("%s", search->why_no_programs);
	self_test_samplers(search->pmu, search->programs, method, SELF_TEST_SHORT);
	return self_test_require_method(search->pmu, method);
}

/* On failure, choice->clearing is set if all that it lacks is consent. */
static int try_accessed(const struct method_search *search, struct method_choice *choice)
{
	choice->clearing = accessed_open_tested(search->target->kind, USE_SAMPLING);
	if (!choice->clearing)
		return FAILED;
	if (choice->clearing->ops->way == WAY_CLEAR_REFS && !search->allows_clear_refs)
		return fail("it needs --clear-refs");
	if (!search->claims || !clearing_claim(choice->clearing, search->target->process.pid))
		return 0;
	clearing_close(choice->clearing);
	choice->clearing = NULL;
	return FAILED;
}

struct method_choice method_choose_best(const struct method_search *search)
{
	const struct source *target = search->target;
	struct method_choice choice = { .method = METHOD_NONE };

	for (enum method method = METHOD_PEBS; method < METHOD_IP; method++) {
		if (!try_method(search, method))
			return (struct method_choice){ .method = method };
	}
	/* It asks the least of the PMU, but gives no data addresses, so Accessed bits come first. */
	choice.samples_code = !try_method(search, METHOD_IP);
	choice.why_unsampled = string_copy(failure_text());
	if (target->kind == SOURCE_MODULE && !search->is_ours &&
	    !(target->facts.flags & PW_FACT_KEEPS_YOUNG))
		string_append(
			&choice.why_unsampled,
			"; --method accessed-bit estimates them, but on this kernel (no PAGE_IDLE_FLAG) that makes a few pages look idle to reclaim");
	else if (!try_accessed(search, &choice))
		choice.method = METHOD_ACCESSED;
	else if (!choice.clearing)
		string_append(&choice.why_unsampled, ", and %s", failure_text());
	if (choice.method == METHOD_NONE && choice.samples_code)
		choice.method = METHOD_IP;
	if (choice.method != METHOD_NONE) {
		free(choice.why_unsampled);
		choice.why_unsampled = NULL;
	}
	return choice;
}

char *method_why_unsampled(const struct method_choice *choice, u64 leaves)
{
	char *why = string_copy(choice->why_unsampled);

	if (choice->method == METHOD_NONE && choice->clearing)
		string_append(&why, "; tlb, advise, record and report estimate them with %s",
			      accessed_clear_refs_offer(choice->clearing, leaves).text);
	return why;
}

void method_choice_free(struct method_choice *choice)
{
	free(choice->why_unsampled);
	clearing_close(choice->clearing);
}

static int fail_method(const struct method_search *search, enum method wanted)
{
	bool ip_may_work = wanted < METHOD_IP &&
			   self_test_counter_passed(search->pmu, EVENT_DTLB_LOAD);

	return fail("cannot use --method %s: %s%s", method_names[wanted], failure_text(),
		    ip_may_work ? "; try --method ip" : "");
}

static int choose_accessed(const struct method_search *search, struct method_choice *choice)
{
	if (!try_accessed(search, choice))
		return 0;
	if (choice->clearing)
		failure_set("without the module or page_idle it needs %s",
			    accessed_clear_refs_offer(choice->clearing, search->leaves).text);
	return fail_method(search, METHOD_ACCESSED);
}

int method_choose(const struct method_search *search, enum method wanted,
		  struct method_choice *choice)
{
	*choice = (struct method_choice){ .method = wanted };
	search->pmu->pebs_harms_others &= wanted != METHOD_PEBS;
	if (wanted == METHOD_BEST)
		*choice = method_choose_best(search);
	else if (wanted == METHOD_FAULTS && search->why_no_programs)
		return fail("%s", search->why_no_programs);
	else if (wanted == METHOD_NONE || wanted == METHOD_FAULTS)
		choice->why_unsampled = string_copy(
			"they were not sampled; leave out --method and --event to rank by misses");
	else if (wanted == METHOD_ACCESSED)
		return choose_accessed(search, choice);
	else if (try_method(search, wanted))
		return fail_method(search, wanted);
	return 0;
}
