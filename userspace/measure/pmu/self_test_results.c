// SPDX-License-Identifier: GPL-2.0-only
#include "measure/pmu/self_test_results.h"

void core_checks_free(struct core_checks *checks)
{
	for (int event = 0; event < EVENTS; event++)
		free(checks->counters[event].reason);
	for (int method = 0; method < PMU_METHODS; method++) {
		for (int event = 0; event < MISS_EVENTS; event++)
			free(checks->samplers[method][event].reason);
	}
}
