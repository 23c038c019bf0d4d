// SPDX-License-Identifier: GPL-2.0-only
#include "measure/follow/task_events.h"

#include <errno.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>

#include "measure/follow/samples.h"
#include "measure/pmu/ring.h"

#define COUNTED_EVENTS (EVENT_INSTRUCTIONS + 1)
/* For each thread that runs. The kernel adjusts the period, as the tool cannot in an inherited event. */
#define SAMPLES_A_SECOND 1000
/* So many in a row go to one batch, as those of a time slot do with BPF. */
#define BATCH_SAMPLES 8

struct sums {
	struct reading readings[COUNTED_EVENTS];
	struct sample_totals samples[SAMPLED_EVENTS];
	u64 periods[SAMPLED_EVENTS];
};

DEFINE_VECTOR(fds, int);

struct task_events {
	const struct pmu *pmu;
	struct follower *follower;
	struct sample_store *store;
	enum method method;
	VECTOR(pid_t) threads;
	struct fds counters[COUNTED_EVENTS];
	char *why_uncounted[COUNTED_EVENTS];
	char *why_unsampled[SAMPLED_EVENTS];
	struct fds samplers;
	struct sparse sampled; /* 1 + the event, by the ID of its sampler */
	struct fds ring_owners; /* by CPU; negative if that is offline */
	VECTOR(struct ring *) rings;
	int wakeups;
	VECTOR(struct thread) named; /* the threads that have samples */
	struct sparse is_named; /* by their IDs */
	struct vmas vmas; /* those of vmas_pid, read in this drain */
	pid_t vmas_pid;
	struct sums sums;
	struct sums reported;
};

static void close_all(struct fds *fds, size_t from)
{
	while (fds->count > from)
		close_at(&fds->at[--fds->count]);
}

/* Adds an event on that CPU, or that type of CPU, for each thread that is still there. */
static int open_on_threads(struct task_events *events, int cpu, struct event_request request,
			   struct fds *fds)
{
	const struct selector *selector = &events->follower->selector;

	request.follows_children = !selector->process.pid || selector->has_descendants;
	vector_for_each(thread, &events->threads) {
		int fd;

		request.thread = *thread;
		fd = pmu_open(events->pmu, cpu, &request);
		if (fd >= 0)
			*vector_add(fds) = fd;
		else if (errno != ESRCH)
			return FAILED;
	}
	return 0;
}

static int open_counter(struct task_events *events, enum event event)
{
	for_each_core(core, events->pmu) {
		if (open_on_threads(events, core->checks.cpu, (struct event_request){ event },
				    &events->counters[event])) {
			close_all(&events->counters[event], 0);
			return FAILED;
		}
		if (event == EVENT_FAULTS)
			break;
	}
	return 0;
}

/* A buffer belongs to an event of the tool's own, which outlives the target's threads. */
static int open_rings(struct task_events *events)
{
	for (int cpu = 0; cpu < events->pmu->count; cpu++) {
		struct epoll_event readable = { EPOLLIN };
		int fd = events->pmu->cpus[cpu].online ? pmu_open_ring_owner(cpu) : -1;
		struct ring *ring = fd < 0 ? NULL : ring_map(fd);

		*vector_add(&events->ring_owners) = fd;
		if (ring) {
			*vector_add(&events->rings) = ring;
			epoll_ctl(events->wakeups, EPOLL_CTL_ADD, fd, &readable);
		} else if (events->pmu->cpus[cpu].online) {
			return FAILED;
		}
	}
	return 0;
}

/* An inherited event can have a buffer only if it is bound to a CPU. */
static int open_sampler(struct task_events *events, struct event_request request)
{
	size_t first = events->samplers.count, done = first;
	u64 id;

	for (int cpu = 0; cpu < events->pmu->count; cpu++) {
		if (events->pmu->cpus[cpu].online &&
		    open_on_threads(events, cpu, request, &events->samplers)) {
			close_all(&events->samplers, first);
			return FAILED;
		}
		for (; done < events->samplers.count; done++) {
			int fd = events->samplers.at[done];

			if (!ioctl(fd, PERF_EVENT_IOC_ID, &id) &&
			    !ioctl(fd, PERF_EVENT_IOC_SET_OUTPUT, events->ring_owners.at[cpu]))
				*sparse_at(&events->sampled, id) = 1 + request.event;
		}
	}
	return 0;
}

static void open_samplers(struct task_events *events)
{
	struct event_request faults = { EVENT_FAULTS, METHOD_FAULTS, .period = 1,
					.has_ring = true };
	struct event_request loads = { EVENT_DTLB_LOAD, events->method,
				       .frequency = SAMPLES_A_SECOND, .has_ring = true };
	int err = open_rings(events);

	if (events->method != METHOD_NONE) {
		if (err || open_sampler(events, loads))
			events->why_unsampled[EVENT_DTLB_LOAD] = string_copy(failure_text());
		events->why_unsampled[EVENT_DTLB_STORE] = string_copy("that needs root");
		events->why_unsampled[EVENT_ITLB] = string_copy("that needs root");
	}
	if (err || open_sampler(events, faults))
		events->why_unsampled[EVENT_FAULTS] = string_copy(failure_text());
}

static void add_thread(pid_t id, void *events)
{
	*vector_add(&((struct task_events *)events)->threads) = id;
}

struct task_events *task_events_start(const struct pmu *pmu, struct follower *follower,
				      enum method method, struct sample_store *store)
{
	struct task_events *events = zalloc(1, sizeof(*events));

	*events = (struct task_events){ pmu, follower, store,
					method < PMU_METHODS ? method : METHOD_NONE,
					.wakeups = epoll_create1(EPOLL_CLOEXEC) };
	vector_for_each(tracked, &follower->live)
		process_for_each_thread(&(*tracked)->process, add_thread, events);
	if (open_counter(events, EVENT_FAULTS)) {
		task_events_free(events);
		return NULL;
	}
	for (enum event event = 0; event < COUNTED_EVENTS; event++) {
		if (event != EVENT_FAULTS && open_counter(events, event))
			events->why_uncounted[event] = string_copy(failure_text());
	}
	open_samplers(events);
	return events;
}

int task_events_fd(const struct task_events *events)
{
	return events->wakeups;
}

/* The VMA may be newer than the last walk. */
static const struct vma *find_vma(struct task_events *events, pid_t pid, u64 address)
{
	struct tracked_vma *walked = tracker_vma_at(&events->follower->tracker, pid, address, NULL);
	struct process process;

	if (walked)
		return &walked->vma_profile.vma;
	if (events->vmas_pid != pid) {
		events->vmas_pid = pid;
		vmas_free(&events->vmas);
		if (!process_open(pid, &process))
			vmas_read(&process, &events->vmas);
	}
	return vmas_find(&events->vmas, address);
}

static void name_thread(struct task_events *events, const struct ring_sample *sample)
{
	struct thread thread = { sample->pid, sample->tid };
	char name[PROCESS_NAME_MAX];

	if ((*sparse_at(&events->is_named, sample->tid))++ ||
	    process_thread_cpu(sample->tid, name) < 0)
		return;
	memcpy(thread.name, name, sizeof(thread.name) - 1);
	*vector_add(&events->named) = thread;
}

/* As on_sample() does in BPF. */
static void add_sample(struct task_events *events, enum event event,
		       const struct ring_sample *sample)
{
	u64 address = event != EVENT_FAULTS && events->method == METHOD_IP ? sample->ip :
									     sample->address;
	struct stored_site site = {
		.key = { .ip = sample->ip,
			 .pid = sample->pid,
			 .tid = sample->tid,
			 .event = event,
			 .batch = event == EVENT_FAULTS ? 0 :
							  events->sums.samples[event].seen /
								  BATCH_SAMPLES % BATCHES },
		.counts = { .count = 1, .periods = sample->period },
		.recent_count = 1,
		.recent_periods = sample->period,
	};

	name_thread(events, sample);
	events->sums.samples[event].seen++;
	events->sums.periods[event] += sample->period;
	if (address && !pw_is_kernel(address)) {
		const struct vma *vma = find_vma(events, sample->pid, address);

		site.key.start = MAX(address & -HUGE_BYTES, vma ? vma->start : 0);
		site.key.end = MIN((address | (HUGE_BYTES - 1)) + 1, vma ? vma->end : UINT64_MAX);
	} else {
		events->sums.samples[event].unplaced++;
	}
	sample_store_add(events->store, site);
}

void task_events_drain(struct task_events *events)
{
	struct ring_sample sample;

	events->vmas_pid = 0;
	vector_for_each(ring, &events->rings) {
		/* Faults can come as fast as they are read. Only they can fill a buffer. */
		for (size_t left = RING_BYTES / sizeof(sample);
		     left && ring_next(*ring, &sample, &events->sums.samples[EVENT_FAULTS].lost);
		     left--) {
			u64 number = *sparse_peek(&events->sampled, sample.id);

			if (number)
				add_sample(events, number - 1, &sample);
		}
	}
}

void task_events_stop(struct task_events *events)
{
	for (enum event event = 0; event < COUNTED_EVENTS; event++) {
		vector_for_each(fd, &events->counters[event])
			ioctl(*fd, PERF_EVENT_IOC_DISABLE, 0);
	}
	close_all(&events->samplers, 0);
}

/* Each type of core has its own event, which is enabled all the time and runs only there. */
static struct reading read_counter(const struct task_events *events, enum event event)
{
	struct reading sum = {}, one;
	int types = 0;

	for_each_core(core, events->pmu)
		types++;
	vector_for_each(fd, &events->counters[event]) {
		if (read(*fd, &one, sizeof(one)) == sizeof(one))
			add_sums(&sum, &one, 1);
	}
	if (event != EVENT_FAULTS)
		sum.enabled /= MAX(types, 1);
	return sum;
}

static void set_count(const struct task_events *events, const struct reading *reading,
		      enum event event, struct event_result *result)
{
	if (event >= COUNTED_EVENTS || events->why_uncounted[event]) {
		result->reason = string_copy(event < COUNTED_EVENTS ? events->why_uncounted[event] :
					     events->why_uncounted[EVENT_DTLB_LOAD] ?:
								      "it needs root");
		return;
	}
	result->count = count_of_reading(reading, reading->enabled);
	if (result->count.status != COUNT_EXACT)
		result->reason =
			string_copy("it was multiplexed, as there are more events than counters");
}

/* Returns how many events one unit of a sample's period stands for. */
static double set_sampling(const struct task_events *events, const struct sums *sums,
			   enum event event, struct event_result *result)
{
	double count = count_estimate(&result->count);
	u64 periods = sums->periods[event];

	if (events->why_unsampled[event]) {
		result->why_unsampled = string_copy(events->why_unsampled[event]);
	} else if (event == EVENT_FAULTS || events->method != METHOD_NONE) {
		result->samples = sums->samples[event];
		result->period = MAX(periods / MAX(result->samples.seen, 1), 1);
		result->sampled = 1;
	}
	return event != EVENT_FAULTS && count > 0 && periods ? count / periods : 1;
}

void task_events_read(struct task_events *events, bool recent, struct profile *profile)
{
	size_t places = events->pmu->count + CORE_TYPES;
	__autofree struct sample_scales *scales = zalloc(places, sizeof(*scales));
	struct sums sums;

	task_events_drain(events);
	for (enum event event = 0; event < COUNTED_EVENTS; event++)
		events->sums.readings[event] = read_counter(events, event);
	sums = events->sums;
	if (recent) {
		add_sums(&sums, &events->reported, -1);
		events->reported = events->sums;
	}
	for (enum event event = 0; event < EVENTS; event++) {
		set_count(events, &sums.readings[event % COUNTED_EVENTS], event,
			  &profile->events[event]);
		if (event < SAMPLED_EVENTS)
			scales->of[event] = set_sampling(events, &sums, event,
							 &profile->events[event]);
	}
	for (size_t i = 1; i < places; i++)
		scales[i] = *scales;
	vector_for_each(thread, &events->named)
		*vector_add(&profile->threads) = *thread;
	/* An event of a task is enabled only while the task runs. */
	profile->has_cpu_time = true;
	profile->cpu_seconds = sums.readings[EVENT_FAULTS].enabled / 1e9;
	samples_attribute(events->store, NULL, scales, &events->follower->tracker, recent, profile);
}

void task_events_free(struct task_events *events)
{
	if (!events)
		return;
	for (enum event event = 0; event < COUNTED_EVENTS; event++) {
		close_all(&events->counters[event], 0);
		vector_free(&events->counters[event]);
		free(events->why_uncounted[event]);
	}
	for (enum event event = 0; event < SAMPLED_EVENTS; event++)
		free(events->why_unsampled[event]);
	vector_for_each(ring, &events->rings)
		ring_unmap(*ring);
	close_all(&events->samplers, 0);
	close_all(&events->ring_owners, 0);
	close_at(&events->wakeups);
	vector_free(&events->samplers);
	vector_free(&events->ring_owners);
	vector_free(&events->rings);
	vector_free(&events->threads);
	vector_free(&events->named);
	sparse_free(&events->is_named);
	sparse_free(&events->sampled);
	vmas_free(&events->vmas);
	free(events);
}
