// SPDX-License-Identifier: GPL-2.0-only
#include "misses/method.h"

#include "misses/trial.h"

static int choose_best(const struct pmu *pmu, const struct source *target, bool is_ours)
{
	static const enum method by_merit[] = { METHOD_PEBS, METHOD_IBS, METHOD_IP };

	for (size_t i = 0; i < ARRAY_SIZE(by_merit); i++) {
		if (pmu_can_sample(pmu, by_merit[i]))
			return by_merit[i];
	}
	if (!target->ops->probe)
		set_failure(
			"%s; with the module loaded as the source, they are estimated from Accessed bits",
			failure());
	else if (!is_ours && !(target->facts.flags & PW_FACT_KEEPS_YOUNG))
		set_failure(
			"%s; --method accessed-bit estimates them, but on this kernel (no PAGE_IDLE_FLAG) that makes a few pages look idle to reclaim",
			failure());
	else if (!trial_for(target, false))
		return METHOD_ACCESSED;
	return METHOD_NONE;
}

int method_choose(const struct pmu *pmu, const struct source *target, enum method wanted,
		  bool is_ours)
{
	if (wanted == METHOD_BEST)
		return choose_best(pmu, target, is_ours);
	if (wanted == METHOD_NONE || wanted == METHOD_FAULTS) {
		set_failure(
			"they were not sampled; leave out --method and --event to rank by them");
		return wanted;
	}
	if (wanted == METHOD_ACCESSED ? !trial_for(target, false) : pmu_can_sample(pmu, wanted))
		return wanted;
	return fail("cannot use --method %s: %s", method_names[wanted], failure());
}
