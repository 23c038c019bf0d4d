// SPDX-License-Identifier: GPL-2.0-only
#include "misses/counters.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "misses.skel.h"
#include "source/bpf_error.h"
#include "util/files.h"

static int load(struct counters *counters, const struct counters_plan *plan)
{
	struct misses_bpf *bpf;

	if (!getenv("PAGEWALK_DEBUG"))
		libbpf_set_print(NULL);
	bpf = misses_bpf__open();
	if (!bpf)
		return fail_to_load_bpf(errno);
	counters->bpf = bpf;
	bpf->rodata->target_pid = plan->pid;
	bpf->rodata->follow_children = plan->children;
	bpf->rodata->cpu_count = counters->pmu->count;
	bpf_map__set_max_entries(bpf->maps.counters, EVENTS * counters->pmu->count);
	if (plan->counts_only) {
		bpf_map__set_max_entries(bpf->maps.places, 1);
		bpf_map__set_max_entries(bpf->maps.instructions, 1);
	}
	return misses_bpf__load(bpf) ? fail_to_load_bpf(errno) : 0;
}

static bool keep_link(struct counters *counters, struct bpf_link *link)
{
	if (link)
		*vector_add(&counters->links) = link;
	return link;
}

static int attach(struct counters *counters)
{
	struct misses_bpf *bpf = counters->bpf;
	LIBBPF_OPTS(bpf_test_run_opts, here);

	if (bpf_prog_test_run_opts(bpf_program__fd(bpf->progs.learn_namespace), &here) ||
	    !keep_link(counters, bpf_program__attach(bpf->progs.on_fork)) ||
	    !keep_link(counters, bpf_program__attach(bpf->progs.on_switch)))
		return fail_to_load_bpf(errno);
	counters->has_flushes = keep_link(counters, bpf_program__attach(bpf->progs.on_flush));
	return 0;
}

/* Grows a list such as "2-3,6" by the CPUs from first to last. */
static void add_cpus(char **list, int first, int last)
{
	append(list, "%s%d", *list ? "," : "not counted on CPU ", first);
	if (last != first)
		append(list, "-%d", last);
}

static void open_counter(struct counters *counters, enum event event, bool pinned)
{
	const struct pmu *pmu = counters->pmu;
	int first_missing = -1, error = 0;

	for (int cpu = 0; cpu <= pmu->count; cpu++) {
		bool wanted = cpu < pmu->count && pmu->cores[cpu].online;
		int fd = wanted ? pmu_open_counter(pmu, cpu, event, pinned) : -1;
		u32 key = event * pmu->count + cpu;

		if (fd >= 0)
			*vector_add(&counters->fds) = fd;
		if (wanted &&
		    (fd < 0 || bpf_map_update_elem(bpf_map__fd(counters->bpf->maps.counters), &key,
						   &fd, BPF_ANY))) {
			error = errno;
			first_missing = first_missing < 0 ? cpu : first_missing;
			continue;
		}
		counters->opened |= (u32)wanted << event;
		if (first_missing >= 0)
			add_cpus(&counters->reasons[event], first_missing, cpu - 1);
		first_missing = -1;
	}
	if (!(counters->opened & 1U << event)) {
		free(counters->reasons[event]);
		counters->reasons[event] = pmu_explain(pmu, event, error);
	}
}

static void open_sampler(struct counters *counters, enum event event, enum method method)
{
	for (int cpu = 0; cpu < counters->pmu->count; cpu++) {
		LIBBPF_OPTS(bpf_perf_event_opts, options);
		enum sample_kind kind;
		u64 period;
		int fd = pmu_open_sampler(counters->pmu, cpu, event, method, &kind, &period);

		if (fd < 0)
			continue;
		options.bpf_cookie = kind << 8 | event;
		/* The link owns the descriptor from here on. */
		if (keep_link(counters, bpf_program__attach_perf_event_opts(
						counters->bpf->progs.on_sample, fd, &options)))
			counters->periods[event] = period;
		else
			close(fd);
	}
}

static void open_events(struct counters *counters, const struct counters_plan *plan)
{
	enum method method = plan->method;
	bool pin = true;

	/* There are up to 16 descriptors for each CPU. */
	raise_file_limit();
	/* Pinned, the totals stay exact while all the other events take turns. */
	for (int cpu = 0; cpu < counters->pmu->count && pin; cpu++)
		pin = !counters->pmu->cores[cpu].online || pmu_has_room_to_pin(counters->pmu, cpu);
	for (int event = 0; event < (plan->counts_only ? EVENT_CYCLES : EVENTS); event++)
		open_counter(counters, event, pin && event <= EVENT_INSTRUCTIONS);
	if (plan->counts_only)
		return;
	open_sampler(counters, EVENT_FAULTS, method);
	if (method == METHOD_PEBS || method == METHOD_IBS || method == METHOD_IP) {
		for (int event = 0; event <= EVENT_ITLB; event++)
			open_sampler(counters, event, method);
	}
}

/* Brings the counts of the tasks that are running now up to date. */
static void catch_up(const struct counters *counters)
{
	for (int cpu = 0; cpu < counters->pmu->count; cpu++) {
		LIBBPF_OPTS(bpf_test_run_opts, there, .flags = BPF_F_TEST_RUN_ON_CPU, .cpu = cpu);

		bpf_prog_test_run_opts(bpf_program__fd(counters->bpf->progs.catch_up), &there);
	}
}

struct counters *counters_start(const struct pmu *pmu, const struct counters_plan *plan)
{
	struct counters *counters = zalloc(1, sizeof(*counters));

	counters->pmu = pmu;
	if (load(counters, plan) || attach(counters)) {
		counters_free(counters);
		return NULL;
	}
	open_events(counters, plan);
	counters->bpf->bss->counted_events = counters->opened;
	catch_up(counters);
	return counters;
}

void counters_stop(struct counters *counters)
{
	catch_up(counters);
	counters->bpf->bss->counted_events = 0;
	catch_up(counters);
}

void counters_free(struct counters *counters)
{
	if (!counters)
		return;
	vector_for_each(link, &counters->links)
		bpf_link__destroy(*link);
	vector_for_each(fd, &counters->fds)
		close(*fd);
	for (int event = 0; event < EVENTS; event++)
		free(counters->reasons[event]);
	misses_bpf__destroy(counters->bpf);
	free(counters->links.at);
	free(counters->fds.at);
	free(counters);
}

/* struct totals holds nothing but counters. */
static void add_totals(struct totals *sum, const struct totals *more, int sign)
{
	for (size_t i = 0; i < sizeof(*sum) / sizeof(u64); i++)
		((u64 *)sum)[i] += sign * ((const u64 *)more)[i];
}

static struct totals read_totals(const struct counters *counters)
{
	struct totals *each = zalloc(counters->pmu->count, sizeof(*each)), sum = {};
	u32 zero = 0;

	catch_up(counters);
	bpf_map_lookup_elem(bpf_map__fd(counters->bpf->maps.totals), &zero, each);
	for (int cpu = 0; cpu < counters->pmu->count; cpu++)
		add_totals(&sum, &each[cpu], 1);
	free(each);
	return sum;
}

static struct count judge(const struct counters *counters, const struct reading *readings,
			  enum event event)
{
	const struct reading *reading = &readings[event];
	/* Faults are counted on every CPU, so theirs is the whole time on CPU. */
	u64 whole = readings[EVENT_FAULTS].enabled;
	struct count count = { COUNT_EXACT, reading->value, 1 };

	if (!(counters->opened & 1U << event))
		return (struct count){ COUNT_UNAVAILABLE };
	/* Each event is read at its own instant, so the times differ a little. */
	if (reading->enabled >= (counters->reasons[event] ? 0.99 : 0.5) * whole)
		whole = reading->enabled;
	if (reading->running < whole) {
		count.status = reading->running ? COUNT_PARTIAL : COUNT_NEVER_RAN;
		count.running = (double)reading->running / whole;
	}
	return count;
}

void counters_read(struct counters *counters, bool recent, struct profile *profile)
{
	struct totals totals = read_totals(counters);

	if (recent) {
		add_totals(&totals, &counters->reported, -1);
		add_totals(&counters->reported, &totals, 1);
	}
	for (int event = 0; event < EVENTS; event++) {
		struct event_result *result = &profile->events[event];
		const char *reason = counters->reasons[event];

		result->count = judge(counters, totals.readings, event);
		/* Every fault is sampled, and that count needs no context switch. */
		if (event == EVENT_FAULTS && counters->periods[event] && totals.missed_turns)
			result->count = (struct count){ COUNT_EXACT, totals.samples[event].seen,
							1 };
		if (!reason && result->count.status != COUNT_EXACT)
			reason =
				totals.missed_turns ?
					"the kernel left context switches unreported, and counters may have been shared" :
					"there are more events than counters";
		result->reason = reason ? copy_string(reason) : NULL;
		if (event < SAMPLED_EVENTS) {
			result->period = counters->periods[event];
			result->samples = totals.samples[event];
		}
	}
	profile->has_flushes = counters->has_flushes;
	memcpy(profile->flushes, totals.flushes, sizeof(totals.flushes));
}

void for_each_element(const struct bpf_map *map, element_fn visit, void *data)
{
	size_t key_size = bpf_map__key_size(map), value_size = bpf_map__value_size(map);
	enum {
		BATCH = 1024
	};
	char *keys = zalloc(BATCH, key_size), *values = zalloc(BATCH, value_size);
	u32 position, *from = NULL;
	int err;

	do {
		u32 count = BATCH;

		err = bpf_map_lookup_batch(bpf_map__fd(map), from, &position, keys, values, &count,
					   NULL);
		for (u32 i = 0; i < count && (!err || err == -ENOENT); i++)
			visit(data, keys + i * key_size, values + i * value_size);
		from = &position;
	} while (!err);
	free(keys);
	free(values);
}

struct thread_reader {
	const struct counters *counters;
	struct profile *profile;
	bool take;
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
		thread->counts[event] = judge(reader->counters, counts->readings, event);
	if (reader->take)
		bpf_map_delete_elem(bpf_map__fd(reader->counters->bpf->maps.threads), key);
}

void counters_read_threads(struct counters *counters, bool take, struct profile *profile)
{
	catch_up(counters);
	for_each_element(counters->bpf->maps.threads, add_thread,
			 &(struct thread_reader){ counters, profile, take });
}
