/* SPDX-License-Identifier: GPL-2.0-only */
/* Opening perf events on whichever PMU each CPU has. */
#ifndef MISSES_PMU_H
#define MISSES_PMU_H

#include "analysis/profile.h"
#include "misses/events.h"

/* One for each possible CPU. */
struct core {
	bool online;
	u32 hybrid_type; /* its PMU's type on a hybrid CPU, else 0 */
	const struct core_events *events;
};

struct pmu {
	struct cpu cpu;
	struct core *cores;
	int count;
};

void pmu_discover(struct pmu *pmu);
void pmu_free(struct pmu *pmu);
/* Those of the kernel's PMUs that bear on misses, as a new string, or NULL. */
char *pmu_names(void);

/* Both give a descriptor of a user-mode event on one CPU, or -1 and errno. */
int pmu_open_counter(const struct pmu *pmu, int cpu, enum event event, bool pinned);
int pmu_open_sampler(const struct pmu *pmu, int cpu, enum event event, enum method method,
		     enum sample_kind *kind, u64 *period);

/* Whether some CPU counts it. If not, failure() says why. */
bool pmu_can_count(const struct pmu *pmu, enum event event);
/* Whether pebs, ibs or ip can be used. If not, failure() says why. */
bool pmu_can_sample(const struct pmu *pmu, enum method method);
/* Whether misses and instructions can keep their counters, and leave one over. */
bool pmu_has_room_to_pin(const struct pmu *pmu, int cpu);
/* Why an event did not open, from errno, as a new string. */
char *pmu_explain(const struct pmu *pmu, enum event event, int error);

#endif
