// SPDX-License-Identifier: GPL-2.0-only
/* Turns what BPF has summed into counts that say how they were obtained. */
#include "measure/pmu/counters.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <signal.h>
#include <string.h>

#include "measure/pmu/bpf_programs.h"
#include "misses.skel.h"

/* With fewer samples than this, a CPU's own count would add more noise than it removes. */
#define CPU_SAMPLES 8

struct counter_sums {
	struct totals *of_cpus;
	struct totals of_cores[CORE_TYPES];
	struct multiplex_sums slots;
};

static int read_sums(struct counters *counters, bool recent, struct counter_sums *sums)
{
	const struct pmu *pmu = counters->programs->pmu;

	*sums = (struct counter_sums){
		.of_cpus = zalloc(pmu->count, sizeof(*sums->of_cpus)),
		.slots = counters->multiplexer.sums,
	};
	if (programs_read_totals(counters->programs, sums->of_cpus)) {
		free(sums->of_cpus);
		return FAILED;
	}
	if (recent) {
		add_sums(&sums->slots, &counters->reported_slots, -1);
		add_sums(&counters->reported_slots, &sums->slots, 1);
	}
	for (int cpu = 0; cpu < pmu->count; cpu++) {
		if (recent) {
			add_sums(&sums->of_cpus[cpu], &counters->reported[cpu], -1);
			add_sums(&counters->reported[cpu], &sums->of_cpus[cpu], 1);
		}
		add_sums(&sums->of_cores[pmu->cpus[cpu].type], &sums->of_cpus[cpu], 1);
	}
	return 0;
}

static bool is_multiplexed(const struct counters *counters, enum event event)
{
	return counters->multiplexer.counted & 1U << event;
}

struct count count_of_reading(const struct reading *reading, u64 whole_ns)
{
	struct count count = { .status = COUNT_EXACT, .value = reading->value, .running = 1 };

	if (reading->running < whole_ns) {
		count.status = reading->running ? COUNT_PARTIAL : COUNT_NEVER_RAN;
		count.running = (double)reading->running / whole_ns;
	}
	return count;
}

static struct count count_of(const struct counters *counters, const struct reading *readings,
			     u64 on_cpu_ns, enum event event)
{
	const struct reading *reading = &readings[event];
	/* A multiplexed event is disabled between its slots, so time_enabled is too short. */
	u64 whole = is_multiplexed(counters, event) ? MAX(on_cpu_ns, reading->running) :
						      reading->enabled;

	if (!(counters->counted & 1U << event))
		return (struct count){ .status = COUNT_UNAVAILABLE };
	return count_of_reading(reading, whole);
}

static const char *why_inexact(const struct counters *counters, const struct totals *totals,
			       enum event event, enum count_status status)
{
	if (status == COUNT_UNAVAILABLE)
		return "there are too few free counters";
	if (status == COUNT_NEVER_RAN)
		return "it was multiplexed, and never got a counter while the process ran";
	if (totals->missed_switches && !is_multiplexed(counters, event))
		return "the kernel did not report some context switches, and it may have been multiplexed";
	return "it was multiplexed, as there are more events than counters";
}

static void set_count(const struct counters *counters, const struct totals *totals,
		      enum event event, struct event_result *result)
{
	result->count = count_of(counters, totals->readings, totals->on_cpu_ns, event);
	result->reason = failed_cpus_text(&counters->uncounted[event], counters->programs->pmu,
					  "counted");
	if (!result->reason && result->count.status != COUNT_EXACT)
		result->reason =
			string_copy(why_inexact(counters, totals, event, result->count.status));
}

/* Returns the event whose sampler covers this one: ibs_op samples stores with the loads. */
static enum event sampler_of(const struct counters *counters, enum event event)
{
	return counters->multiplexer.method == METHOD_IBS && event == EVENT_DTLB_STORE ?
		       EVENT_DTLB_LOAD :
		       event;
}

static void set_sampling(const struct counters *counters, const struct counter_sums *sums,
			 const struct totals *totals, enum event event, struct event_result *result)
{
	const struct pmu *pmu = counters->programs->pmu;
	enum event sampler = sampler_of(counters, event);

	result->samples = totals->samples[event];
	if (event == EVENT_FAULTS) {
		result->period = !!(counters->counted & 1U << event);
		result->sampled = result->period;
		return;
	}
	result->period = result->samples.seen ?
				 totals->sample_periods[event] / result->samples.seen :
				 counters->multiplexer.periods[sampler];
	if (sums->slots.on_cpu_ns)
		result->sampled = (double)sums->slots.sampled_ns[sampler] / sums->slots.on_cpu_ns;
	result->why_unsampled = failed_cpus_text(&counters->multiplexer.unsampled[sampler], pmu,
						 "sampled");
}

/* What one sampler took on some CPUs, and the events that were counted there. */
struct stratum {
	u64 samples;
	u64 periods;
	double events; /* NAN if unknown */
};

static struct stratum stratum_of(const struct counters *counters, const struct totals *totals,
				 enum event sampler)
{
	struct count count = count_of(counters, totals->readings, totals->on_cpu_ns, sampler);
	struct stratum stratum = { .events = count_estimate(&count) };

	for (enum event event = 0; event < MISS_EVENTS; event++) {
		if (sampler_of(counters, event) != sampler)
			continue;
		stratum.samples += totals->samples[event].seen;
		stratum.periods += totals->sample_periods[event];
	}
	return stratum;
}

/*
 * Samples are scaled to the count of their own CPU, since periods differ between CPUs, and so does
 * their bias: IBS counts the return from its own NMI, which weighs more in a short period. The
 * samples of a core type then add up to its count. Without a count, they are scaled by the share
 * of the time that was sampled.
 */
static void set_scales(struct counters *counters, const struct counter_sums *sums,
		       enum core_type type, enum event event, double sampled)
{
	const struct pmu *pmu = counters->programs->pmu;
	enum event sampler = sampler_of(counters, event);
	struct stratum all = stratum_of(counters, &sums->of_cores[type], sampler);
	bool has_count = event != EVENT_FAULTS && all.events > 0 && all.periods;
	double common = has_count ? all.events / all.periods : 1 / (sampled ?: 1), placed = 0;

	for (int cpu = 0; cpu < pmu->count; cpu++) {
		struct stratum own = stratum_of(counters, &sums->of_cpus[cpu], sampler);
		double *scale = &counters->scales[cpu].of[event];

		if (pmu->cpus[cpu].type != type)
			continue;
		*scale = has_count && own.samples >= CPU_SAMPLES && own.events > 0 ?
				 own.events / own.periods :
				 common;
		placed += *scale * own.periods;
	}
	counters->scales[pmu->count + type].of[event] = common;
	for (int cpu = 0; has_count && cpu < pmu->count; cpu++) {
		if (pmu->cpus[cpu].type == type)
			counters->scales[cpu].of[event] *= all.events / placed;
	}
}

/* Takes the TLB sizes of the core type on which the target has run longest. */
static void set_tlb_entries(const struct pmu *pmu, const struct counter_sums *sums,
			    struct profile *profile)
{
	u64 longest = 0;

	for_each_core(core, pmu) {
		u64 time = sums->of_cores[core - pmu->cores].on_cpu_ns;

		if (time > longest)
			memcpy(profile->tlb_entries, core->checks.tlb_entries,
			       sizeof(profile->tlb_entries));
		longest = MAX(longest, time);
	}
}

void counters_read(struct counters *counters, bool recent, struct profile *profile)
{
	struct counter_sums sums;
	struct totals totals = {};

	if (read_sums(counters, recent, &sums)) {
		profile_set_unavailable(profile, failure_text());
		return;
	}
	for (int type = 0; type < CORE_TYPES; type++)
		add_sums(&totals, &sums.of_cores[type], 1);
	for (enum event event = 0; event < EVENTS; event++) {
		struct event_result *result = &profile->events[event];

		set_count(counters, &totals, event, result);
		result->ratio = sums.slots.ratios[event];
		if (event >= SAMPLED_EVENTS)
			continue;
		set_sampling(counters, &sums, &totals, event, result);
		for (int type = 0; type < CORE_TYPES; type++)
			set_scales(counters, &sums, type, event, result->sampled);
	}
	set_tlb_entries(counters->programs->pmu, &sums, profile);
	profile->has_cpu_time = counters->counted;
	profile->cpu_seconds = totals.on_cpu_ns / 1e9;
	profile->has_first_touches = counters->counted & 1U << EVENT_FAULTS;
	profile->first_touches = totals.first_touches;
	profile->has_flushes = counters->programs->has_flushes;
	profile->lacks_broadcast_flushes = programs_lack_broadcast_flushes(counters->programs);
	memcpy(profile->flushes, totals.flushes, sizeof(totals.flushes));
	free(sums.of_cpus);
}

struct thread_reader {
	const struct counters *counters;
	struct profile *profile;
};

static void add_thread(void *data, const void *key, const void *value)
{
	const struct thread_reader *reader = data;
	const struct thread_counts *counts = value;
	struct thread *thread = vector_add(&reader->profile->threads);

	thread->pid = counts->pid;
	thread->tid = counts->tid;
	memcpy(thread->name, counts->name, sizeof(thread->name) - 1);
	for (size_t event = 0; event < ARRAY_SIZE(thread->counts); event++)
		thread->counts[event] = count_of(reader->counters, counts->readings,
						 counts->on_cpu_ns, event);
}

int counters_read_threads(struct counters *counters, bool take, struct profile *profile)
{
	struct thread_reader reader = { .counters = counters, .profile = profile };

	vector_for_each(counts, &counters->ended_threads)
		add_thread(&reader, NULL, counts);
	return (take ? programs_take_each_element :
		       programs_for_each_element)(counters->programs->bpf->maps.threads, add_thread,
						  &reader);
}

static void note_if_ended(void *data, const void *key, const void *value)
{
	const struct thread_counts *counts = value;
	struct counters *counters = data;

	if (tgkill(counts->pid, counts->tid, 0) && errno == ESRCH)
		*vector_add(&counters->ended_threads) = *counts;
}

void counters_retire_threads(struct counters *counters)
{
	u64 moves = counters->programs->state->thread_exits / EXITS_BETWEEN_MOVES;
	const struct bpf_map *map = counters->programs->bpf->maps.threads;
	size_t first = counters->ended_threads.count;

	if (moves == counters->thread_moves)
		return;
	counters->thread_moves = moves;
	programs_for_each_element(map, note_if_ended, counters);
	/* Their counts are final only after this, so they are read again. */
	programs_catch_up(counters->programs);
	for (size_t i = first; i < counters->ended_threads.count; i++) {
		struct thread_counts *counts = &counters->ended_threads.at[i];

		bpf_map_lookup_elem(bpf_map__fd(map), &(u32){ counts->tid }, counts);
		bpf_map_delete_elem(bpf_map__fd(map), &counts->tid);
	}
}

static void add_cause(void *data, const void *key, const void *value)
{
	*vector_add((struct flush_causes *)data) = (struct caused_flushes){
		.cause = *(const struct flush_cause *)key,
		.counts = *(const struct flush_counts *)value,
	};
}

int flush_causes_read(const struct programs *programs, struct flush_causes *causes)
{
	if (programs_for_each_element(programs->bpf->maps.flush_causes, add_cause, causes))
		return FAILED;
	causes->is_known = programs->has_flushes;
	return 0;
}
