// SPDX-License-Identifier: GPL-2.0-only
#include "measure/pmu/counters.h"

#include <math.h>
#include <unistd.h>

#include "util/files.h"

static const enum event totals[] = { EVENT_DTLB_LOAD, EVENT_DTLB_STORE, EVENT_ITLB,
				     EVENT_INSTRUCTIONS };

/*
 * Whether the totals and these events all get a counter at once. If not, the kernel would
 * multiplex the totals too.
 */
static bool fits_on(const struct pmu *pmu, int cpu, const struct event_request *more, size_t count)
{
	__autofree VECTOR(int) fds = {};
	struct reading reading;
	bool fits = true;

	for (size_t i = 0; i < ARRAY_SIZE(totals) + count; i++) {
		struct event_request request =
			i < ARRAY_SIZE(totals) ? (struct event_request){ .event = totals[i] } :
						 more[i - ARRAY_SIZE(totals)];
		int fd;

		request.is_own = true;
		fd = pmu_open(pmu, cpu, &request);
		if (fd >= 0)
			*vector_add(&fds) = fd;
	}
	/* __perf_read() returns end-of-file for a pinned event that got no counter. */
	vector_for_each(fd, &fds)
		fits &= read(*fd, &reading, sizeof(reading)) > 0;
	vector_for_each(fd, &fds)
		close(*fd);
	return fits;
}

/* The trial is of the tool's own thread, so other tasks' events, which come and go, do not count. */
static bool fits_beside_totals(const struct pmu *pmu, const struct event_request *more,
			       size_t count)
{
	bool fits = true;

	for_each_core(core, pmu) {
		cpu_set_t *before;
		int cpu = pmu_exists(pmu) ? pmu_enter_core(pmu, core, &before) : FAILED;

		if (cpu < 0)
			continue;
		fits &= fits_on(pmu, cpu, more, count);
		pmu_leave_core(pmu, before);
	}
	return fits;
}

static void refuse_event(struct counters *counters, enum event event, const char *why)
{
	const struct pmu *pmu = counters->programs->pmu;

	for (int cpu = 0; cpu < pmu->count; cpu++) {
		if (pmu->cpus[cpu].online)
			failed_cpus_add(&counters->uncounted[event], pmu, cpu, why);
	}
}

/*
 * Opens an event that stays enabled on every CPU. The BPF map holds a reference to it, so the
 * descriptor can be closed.
 */
static void open_counter(struct counters *counters, enum event event)
{
	struct event_request request = { .event = event };
	const struct pmu *pmu = counters->programs->pmu;

	for (int cpu = 0; cpu < pmu->count; cpu++) {
		int fd;

		if (!pmu->cpus[cpu].online)
			continue;
		fd = programs_add_counter(counters->programs, cpu, &request);
		if (fd < 0) {
			failed_cpus_add(&counters->uncounted[event], pmu, cpu, failure_text());
			continue;
		}
		counters->counted |= 1U << event;
		close(fd);
	}
}

/* Hands the event to the multiplexer, which opens it on the CPUs where the target runs. */
static void plan_counter(struct counters *counters, enum event event)
{
	const struct pmu *pmu = counters->programs->pmu;
	struct event_request request = { .event = event };

	for (int cpu = 0; cpu < pmu->count; cpu++) {
		if (!pmu->cpus[cpu].online)
			continue;
		if (pmu_check_request(pmu, cpu, &request))
			failed_cpus_add(&counters->uncounted[event], pmu, cpu, failure_text());
		else
			counters->multiplexer.counted |= 1U << event;
	}
}

static const char *why_no_walk_cycles(void)
{
	char text[8];

	file_read_or_empty(text, sizeof(text), "/proc/sys/kernel/nmi_watchdog");
	return *text == '1' ?
		       "it must be counted together with cycles, and there were not two free counters; kernel.nmi_watchdog=0 would free a counter" :
		       "it must be counted together with cycles, and there were not two free counters";
}

static void plan_extras(struct counters *counters)
{
	static const struct event_request group[] = { { .event = EVENT_CYCLES },
						      { .event = EVENT_LOAD_WALK_CYCLES } };
	bool fits = fits_beside_totals(counters->programs->pmu, group, ARRAY_SIZE(group));

	for (enum event event = EVENT_CYCLES; event < EVENTS; event++) {
		if (fits || event_whole(event) != EVENT_CYCLES)
			plan_counter(counters, event);
		else
			refuse_event(counters, event, why_no_walk_cycles());
	}
}

static void open_events(struct counters *counters, enum method method, bool counts_only)
{
	/* PEBS's own event is tried, as it may take more than one counter: see pebs_harms_others. */
	struct event_request sampler = {
		.event = EVENT_DTLB_LOAD,
		.method = method == METHOD_PEBS ? method : METHOD_NONE,
		.period = INT32_MAX,
	};
	bool stay_on = counts_only || fits_beside_totals(counters->programs->pmu, &sampler, 1);

	if (!counts_only) {
		plan_extras(counters);
		if (programs_count_faults(counters->programs))
			refuse_event(counters, EVENT_FAULTS, failure_text());
		else
			counters->counted |= 1U << EVENT_FAULTS;
	}
	/* The extra events are reported as shares of totals, so they need the totals to stay on. */
	if (!stay_on)
		counters->multiplexer.counted = 0;
	for (size_t i = 0; i < ARRAY_SIZE(totals); i++)
		(stay_on ? open_counter : plan_counter)(counters, totals[i]);
}

struct counters *counters_start(struct programs *programs, enum method method, bool counts_only)
{
	struct counters *counters = zalloc(1, sizeof(*counters));

	counters->programs = programs;
	counters->reported = zalloc(programs->pmu->count, sizeof(*counters->reported));
	counters->scales = zalloc(programs->pmu->count + CORE_TYPES, sizeof(*counters->scales));
	counters->multiplexer = (struct multiplexer){
		.programs = programs,
		.method = method < PMU_METHODS ? method : METHOD_NONE,
		.uncounted = counters->uncounted,
	};
	open_events(counters, method, counts_only);
	counters->counted |= counters->multiplexer.counted;
	if (counters->multiplexer.counted || counters->multiplexer.method != METHOD_NONE)
		multiplex_start(&counters->multiplexer);
	programs_set_counted(programs, counters->counted);
	return counters;
}

double counters_step(struct counters *counters)
{
	return counters->multiplexer.state ? multiplex_step(&counters->multiplexer) : INFINITY;
}

void counters_stop(struct counters *counters)
{
	if (counters->multiplexer.state)
		multiplex_stop(&counters->multiplexer);
	programs_set_counted(counters->programs, 0);
}

void counters_free(struct counters *counters)
{
	if (!counters)
		return;
	multiplex_free(&counters->multiplexer);
	for (int event = 0; event < EVENTS; event++)
		failed_cpus_free(&counters->uncounted[event]);
	programs_free(counters->programs);
	free(counters->ended_threads.at);
	free(counters->reported);
	free(counters->scales);
	free(counters);
}
