/* SPDX-License-Identifier: GPL-2.0-only */
/* The CPUs on which an event did not open, and why. */
#ifndef MEASURE_PMU_FAILED_CPUS_H
#define MEASURE_PMU_FAILED_CPUS_H

#include "measure/pmu/pmu.h"

/* A zeroed struct is the empty set. */
struct failed_cpus {
	bool *cpus;
	char *reason; /* why the first CPU failed */
};

/* Adds a CPU to the set. The reason is copied if it is the first. */
void failed_cpus_add(struct failed_cpus *failed, const struct pmu *pmu, int cpu,
		     const char *reason);
/*
 * Returns a new string such as "not counted on CPU 2-3,6: reason", where "counted" is the verb; the
 * reason alone if all CPUs failed; or NULL if none did.
 */
char *failed_cpus_text(const struct failed_cpus *failed, const struct pmu *pmu, const char *verb);
void failed_cpus_free(struct failed_cpus *failed);

#endif
