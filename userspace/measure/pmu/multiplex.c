// SPDX-License-Identifier: GPL-2.0-only
#include "measure/pmu/multiplex.h"

#include <linux/perf_event.h>
#include <math.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "measure/pmu/period.h"
#include "measure/pmu/schedule.h"
#include "util/files.h"

/* The first slot is short, since it only finds out which CPUs the target runs on. */
#define FIRST_SLOT_SECONDS 0.002
/* A CPU's events stay off once the target has not run there for this long. */
#define LINGER_SECONDS 0.5

struct sampler_event {
	int fd;
	struct reading last;
	struct period period;
};

struct cpu_events {
	bool is_open;
	bool is_on; /* this CPU takes part in the current slot */
	double last_ran;
	int counters[EVENTS];
	struct sampler_event samplers[MISS_EVENTS];
	struct totals last; /* at the end of the last slot */
};

struct multiplex_state {
	const struct pmu *pmu;
	struct cpu_events *cpus;
	struct totals *totals;
	struct schedule schedule;
	double slot_began;
};

u32 multiplex_max_sample_rate(void)
{
	char text[16];

	file_read_or_empty(text, sizeof(text), "/proc/sys/kernel/perf_event_max_sample_rate");
	return strtoul(text, NULL, 10);
}

static struct event_request sampler_request(const struct multiplexer *multiplexer, int cpu,
					    enum event event)
{
	const struct core_pmu *core = pmu_core(multiplexer->state->pmu, cpu);
	enum method method = pmu_sampler_for(core, multiplexer->method, event);

	return (struct event_request){
		.event = event,
		.method = method,
		.period = period_first(method).length,
		.disabled = true,
	};
}

static void open_samplers(struct multiplexer *multiplexer, int cpu)
{
	for (enum event event = 0; event < MISS_EVENTS; event++) {
		struct sampler_event *sampler = &multiplexer->state->cpus[cpu].samplers[event];
		struct event_request request;

		sampler->fd = -1;
		if (!multiplexer->periods[event])
			continue;
		request = sampler_request(multiplexer, cpu, event);
		sampler->period = period_first(request.method);
		sampler->fd = programs_add_sampler(multiplexer->programs, cpu, &request);
		if (sampler->fd < 0)
			failed_cpus_add(&multiplexer->unsampled[event], multiplexer->state->pmu,
					cpu, failure_text());
	}
}

static void open_counters(struct multiplexer *multiplexer, int cpu)
{
	int *fds = multiplexer->state->cpus[cpu].counters;

	for (enum event event = 0; event < EVENTS; event++) {
		struct event_request request = { .event = event, .disabled = true };

		fds[event] = -1;
		if (!(multiplexer->counted & EVENT_BIT(event)))
			continue;
		if (event_whole(event) == EVENT_CYCLES)
			request.leader = &fds[EVENT_CYCLES];
		fds[event] = programs_add_counter(multiplexer->programs, cpu, &request);
		if (fds[event] < 0)
			failed_cpus_add(&multiplexer->uncounted[event], multiplexer->state->pmu,
					cpu, failure_text());
	}
}

static void switch_event(int fd, bool on)
{
	if (fd >= 0)
		ioctl(fd, on ? PERF_EVENT_IOC_ENABLE : PERF_EVENT_IOC_DISABLE, 0);
}

/* A group's leader has the lower event number, so it is enabled last and disabled first. */
static void switch_slot(struct multiplexer *multiplexer, struct cpu_events *events, bool on)
{
	int slot = multiplexer->state->schedule.slot;

	if (slot < FIRST_COUNTER_SLOT)
		switch_event(events->samplers[slot].fd, on);
	for (int i = 0; i < EVENTS; i++) {
		enum event event = on ? EVENTS - 1 - i : i;

		if (schedule_counters(&multiplexer->state->schedule, slot) & EVENT_BIT(event))
			switch_event(events->counters[event], on);
	}
}

static struct reading reading_since(const struct reading *now, const struct reading *then)
{
	return (struct reading){
		.value = now->value - then->value,
		.enabled = now->enabled - then->enabled,
		.running = now->running - then->running,
	};
}

/* Adds the slot's ratios. Each denominator is scaled to the time that its numerator ran. */
static void add_ratios(struct multiplex_sums *sums, const struct totals *now,
		       const struct totals *then)
{
	for (enum event event = EVENT_WALKS_4K; event < EVENTS; event++) {
		enum event of = event_whole(event);
		struct reading part = reading_since(&now->readings[event], &then->readings[event]);
		struct reading whole = reading_since(&now->readings[of], &then->readings[of]);

		if (!part.running || !whole.running)
			continue;
		sums->ratios[event].part += part.value;
		sums->ratios[event].whole +=
			llround((double)whole.value * part.running / whole.running);
	}
}

/*
 * Adds the time that the slot's sampler really had a counter: the kernel may have multiplexed it
 * further with other users' per-CPU events.
 */
static void add_sampler_time(struct multiplexer *multiplexer, struct sampler_event *sampler,
			     u64 on_cpu_ns)
{
	struct reading now, slot;

	if (sampler->fd < 0 || read(sampler->fd, &now, sizeof(now)) != sizeof(now))
		return;
	slot = reading_since(&now, &sampler->last);
	sampler->last = now;
	if (!slot.running)
		return;
	multiplexer->sums.sampled_ns[multiplexer->state->schedule.slot] +=
		llround((double)on_cpu_ns * slot.running / slot.enabled);
	period_observe(&sampler->period, slot.value, slot.running / 1e9);
}

/* Adds what one CPU counted during the slot that has just ended. */
static void account(struct multiplexer *multiplexer, int cpu, double time)
{
	struct multiplex_state *state = multiplexer->state;
	struct cpu_events *events = &state->cpus[cpu];
	const struct totals *totals = &state->totals[cpu];
	u64 on_cpu_ns = totals->on_cpu_ns - events->last.on_cpu_ns;

	if (on_cpu_ns)
		events->last_ran = time;
	multiplexer->sums.on_cpu_ns += on_cpu_ns;
	add_ratios(&multiplexer->sums, totals, &events->last);
	if (events->is_on && state->schedule.slot < FIRST_COUNTER_SLOT)
		add_sampler_time(multiplexer, &events->samplers[state->schedule.slot], on_cpu_ns);
	for (enum event event = 0; event < MISS_EVENTS; event++)
		schedule_add_misses(&state->schedule, event,
				    totals->readings[event].value -
					    events->last.readings[event].value);
	events->last = *totals;
}

static void end_slot(struct multiplexer *multiplexer)
{
	struct multiplex_state *state = multiplexer->state;
	bool was_read;

	for (int cpu = 0; cpu < state->pmu->count; cpu++) {
		if (state->cpus[cpu].is_on)
			switch_slot(multiplexer, &state->cpus[cpu], false);
	}
	was_read = !programs_read_totals(multiplexer->programs, state->totals);
	schedule_age_misses(&state->schedule);
	for (int cpu = 0; cpu < state->pmu->count; cpu++) {
		if (was_read)
			account(multiplexer, cpu, clock_now());
		state->cpus[cpu].is_on = false;
	}
}

static void set_period(struct multiplexer *multiplexer, struct sampler_event *sampler,
		       double budget)
{
	struct period next = period_next(&sampler->period, budget);

	if (sampler->fd < 0)
		return;
	if (next.length == sampler->period.length ||
	    !ioctl(sampler->fd, PERF_EVENT_IOC_PERIOD, &next.length))
		sampler->period = next;
	multiplexer->periods[multiplexer->state->schedule.slot] = sampler->period.length;
}

static void begin_slot(struct multiplexer *multiplexer, double time)
{
	struct multiplex_state *state = multiplexer->state;
	double budget = 0;
	int cpus = 0;

	for (int cpu = 0; cpu < state->pmu->count; cpu++) {
		state->cpus[cpu].is_on = state->cpus[cpu].last_ran > time - LINGER_SECONDS;
		cpus += state->cpus[cpu].is_on;
	}
	if (state->schedule.slot < FIRST_COUNTER_SLOT) {
		budget = period_budget(multiplexer->method, cpus, SAMPLERS_SHARE,
				       multiplex_max_sample_rate());
		programs_next_batch(multiplexer->programs, state->schedule.slot);
		if (multiplexer->method == METHOD_IBS && state->schedule.slot == EVENT_DTLB_LOAD)
			programs_next_batch(multiplexer->programs, EVENT_DTLB_STORE);
	}
	for (int cpu = 0; cpu < state->pmu->count; cpu++) {
		struct cpu_events *events = &state->cpus[cpu];

		if (!events->is_on)
			continue;
		/* The samplers come first, in case descriptors run out. */
		if (!events->is_open) {
			open_samplers(multiplexer, cpu);
			open_counters(multiplexer, cpu);
			events->is_open = true;
		}
		if (state->schedule.slot < FIRST_COUNTER_SLOT)
			set_period(multiplexer, &events->samplers[state->schedule.slot], budget);
		switch_slot(multiplexer, events, true);
	}
}

static void plan_sampler(struct multiplexer *multiplexer, enum event event, u64 period)
{
	multiplexer->periods[event] = period;
	multiplexer->state->schedule.sampled |= EVENT_BIT(event);
}

/* The self-test tells which samplers exist, before any is opened. */
static void plan_samplers(struct multiplexer *multiplexer)
{
	const struct pmu *pmu = multiplexer->state->pmu;

	for (int cpu = 0; cpu < pmu->count; cpu++) {
		for (enum event event = 0; pmu->cpus[cpu].online && event < MISS_EVENTS; event++) {
			struct event_request request = sampler_request(multiplexer, cpu, event);

			if (pmu_check_request(pmu, cpu, &request))
				failed_cpus_add(&multiplexer->unsampled[event], pmu, cpu,
						failure_text());
			else
				plan_sampler(multiplexer, event, request.period);
		}
	}
}

void multiplex_start(struct multiplexer *multiplexer)
{
	struct multiplex_state *state = zalloc(1, sizeof(*state));

	multiplexer->state = state;
	state->pmu = multiplexer->programs->pmu;
	state->cpus = zalloc(state->pmu->count, sizeof(*state->cpus));
	state->totals = zalloc(state->pmu->count, sizeof(*state->totals));
	schedule_init(&state->schedule, multiplexer->counted);
	for (int cpu = 0; cpu < state->pmu->count; cpu++)
		state->cpus[cpu].last_ran = -INFINITY;
	if (multiplexer->method != METHOD_NONE)
		plan_samplers(multiplexer);
}

double multiplex_step(struct multiplexer *multiplexer)
{
	struct multiplex_state *state = multiplexer->state;
	double began = clock_now();

	if (!state->slot_began) {
		state->slot_began = began;
		return began + FIRST_SLOT_SECONDS;
	}
	end_slot(multiplexer);
	schedule_next_slot(&state->schedule, began - state->slot_began);
	begin_slot(multiplexer, began);
	state->slot_began = clock_now();
	return state->slot_began +
	       schedule_slot_seconds(&state->schedule, state->slot_began - began);
}

void multiplex_stop(struct multiplexer *multiplexer)
{
	end_slot(multiplexer);
}

void multiplex_free(struct multiplexer *multiplexer)
{
	struct multiplex_state *state = multiplexer->state;

	if (!state)
		return;
	for (struct cpu_events *events = state->cpus; events < state->cpus + state->pmu->count;
	     events++) {
		for (int event = 0; events->is_open && event < EVENTS; event++) {
			if (events->counters[event] >= 0)
				close(events->counters[event]);
			if (event < MISS_EVENTS && events->samplers[event].fd >= 0)
				close(events->samplers[event].fd);
		}
	}
	for (enum event event = 0; event < MISS_EVENTS; event++)
		failed_cpus_free(&multiplexer->unsampled[event]);
	free(state->cpus);
	free(state->totals);
	free(state);
}
