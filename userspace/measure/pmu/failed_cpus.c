// SPDX-License-Identifier: GPL-2.0-only
#include "measure/pmu/failed_cpus.h"

void failed_cpus_add(struct failed_cpus *failed, const struct pmu *pmu, int cpu, const char *reason)
{
	if (!failed->cpus) {
		failed->cpus = zalloc(pmu->count + 1, sizeof(*failed->cpus));
		failed->reason = string_copy(reason);
	}
	failed->cpus[cpu] = true;
}

/* Whether the event failed on every online CPU. */
static bool failed_cpus_are_all(const struct failed_cpus *failed, const struct pmu *pmu)
{
	for (int cpu = 0; failed->cpus && cpu < pmu->count; cpu++) {
		if (pmu->cpus[cpu].online && !failed->cpus[cpu])
			return false;
	}
	return failed->cpus;
}

char *failed_cpus_text(const struct failed_cpus *failed, const struct pmu *pmu, const char *verb)
{
	const char *separator = "";
	char *text;

	if (!failed->cpus)
		return NULL;
	if (failed_cpus_are_all(failed, pmu))
		return string_copy(failed->reason);
	text = string_format("not %s on CPU ", verb);
	for (int cpu = 0; cpu < pmu->count; cpu++) {
		if (!failed->cpus[cpu])
			continue;
		if (!cpu || !failed->cpus[cpu - 1])
			string_append(&text, "%s%d", separator, cpu);
		else if (!failed->cpus[cpu + 1])
			string_append(&text, "-%d", cpu);
		separator = ",";
	}
	string_append(&text, ": %s", failed->reason);
	return text;
}

void failed_cpus_free(struct failed_cpus *failed)
{
	free(failed->cpus);
	free(failed->reason);
}
