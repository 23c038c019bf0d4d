// SPDX-License-Identifier: GPL-2.0-only
#include "measure/pmu/bpf_programs.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <linux/perf_event.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "bpf/stacks.h"
#include "misses.skel.h"
#include "misses_portable.skel.h"
#include "pagetable/bpf_load.h"
#include "pagetable/source.h"
#include "util/files.h"
#include "util/parse.h"

/* A name that task->comm cannot hold whole is left to the tool's own search. */
static void set_selector(struct misses_settings *settings, const struct selector *selector)
{
	settings->tracks_everything = !selector;
	if (!selector)
		return;
	settings->wanted_cgroup = selector->cgroup.id;
	settings->follows_children = selector->has_descendants ||
				     (selector_is_cgroup(selector) && !selector->cgroup.id);
	if (selector->name && strlen(selector->name) < sizeof(settings->wanted_name))
		memcpy(settings->wanted_name, selector->name, strlen(selector->name));
}

/* "0.20 0.18 0.12 1/80 11206" */
static u32 machine_threads(void)
{
	char text[128];

	file_read_or_empty(text, sizeof(text), "/proc/loadavg");
	return parse_number_after(text, "/");
}

/* In the order in which they are tried. */
enum variant {
	VARIANT_USUAL,
	VARIANT_WITHOUT_READ_VALUE,
	VARIANT_PORTABLE,
	VARIANTS
};

/* Both builds have the same maps and programs, so one skeleton opens either. */
static struct misses_bpf *open_variant(enum variant variant)
{
	struct misses_bpf *bpf = zalloc(1, sizeof(*bpf));
	int err = misses_bpf__create_skeleton(bpf);

	if (!err && variant == VARIANT_PORTABLE)
		bpf->skeleton->data = misses_portable_bpf__elf_bytes(&bpf->skeleton->data_sz);
	err = err ?: bpf_object__open_skeleton(bpf->skeleton, NULL);
	if (!err) {
		bpf_map__set_autocreate(bpf->maps.runtimes, variant != VARIANT_PORTABLE);
		return bpf;
	}
	misses_bpf__destroy(bpf);
	bpf_fail_to_load(-err);
	return NULL;
}

static int load_variant(struct programs *programs, const struct programs_plan *plan,
			enum variant variant)
{
	struct misses_settings *settings;
	struct misses_bpf *bpf;

	misses_bpf__destroy(programs->bpf);
	bpf = open_variant(variant);
	programs->bpf = bpf;
	if (!bpf)
		return FAILED;
	settings = &bpf->rodata_settings->settings;
	set_selector(settings, plan->selector);
	settings->cpu_count = programs->pmu->count;
	settings->lacks_read_value = variant == VARIANT_WITHOUT_READ_VALUE;
	bpf_map__set_max_entries(bpf->maps.counters, EVENTS * programs->pmu->count);
	bpf_map__set_max_entries(bpf->maps.threads, MAX_THREADS + machine_threads());
	bpf_map__set_max_entries(bpf->maps.members, MAX_PROCESSES + machine_threads());
	if (plan->counts_only) {
		bpf_map__set_max_entries(bpf->maps.sites, 1);
		bpf_map__set_max_entries(bpf->maps.flush_causes, 1);
	}
	settings->takes_stacks = plan->takes_stacks;
	bpf_program__set_autoload(bpf->progs.on_call, plan->takes_stacks);
	if (plan->takes_stacks) {
		bpf_map__set_max_entries(bpf->maps.stack_ring, STACK_RING_BYTES);
		bpf_map__set_max_entries(bpf->maps.recent_touches, RECENT_TOUCHES);
	}
	if (misses_bpf__load(bpf))
		return bpf_fail_to_load(errno);
	programs->is_portable = variant == VARIANT_PORTABLE;
	programs->state = &bpf->bss->state;
	programs->state->has_slices = pmu_exists(programs->pmu) || programs->pmu->ibs_op_type;
	return 0;
}

/* libbpf 1.1's probe for helpers misreads the verifier of 6.12, so the load itself is the probe. */
static int load(struct programs *programs, const struct programs_plan *plan)
{
	static enum variant first;

	bpf_quiet_library();
	for (enum variant variant = first; variant < VARIANTS; variant++) {
		if (!load_variant(programs, plan, variant)) {
			first = variant;
			return 0;
		}
	}
	return FAILED;
}

static int attach_program(struct programs *programs, const struct bpf_program *program)
{
	struct bpf_link *link = bpf_program__attach(program);

	if (!link)
		return bpf_fail_to_load(errno);
	*vector_add(&programs->links) = link;
	return 0;
}

static int add_change(void *data, void *change, size_t size)
{
	*vector_add(&((struct programs *)data)->changes) = *(struct process_change *)change;
	return 0;
}

static int attach_tracking(struct programs *programs, const struct selector *selector)
{
	struct misses_bpf *bpf = programs->bpf;

	programs->ring = ring_buffer__new(bpf_map__fd(bpf->maps.changes), add_change, programs,
					  NULL);
	if (!programs->ring)
		return bpf_fail_to_load(errno);
	if (selector->process.pid)
		programs_track(programs, selector->process.pid, true);
	return attach_program(programs, bpf->progs.on_task_exit)    ?:
		       attach_program(programs, bpf->progs.on_exec) ?:
		       attach_program(programs, bpf->progs.on_fork);
}

static int attach(struct programs *programs, const struct programs_plan *plan)
{
	struct misses_bpf *bpf = programs->bpf;
	LIBBPF_OPTS(bpf_test_run_opts, here);

	if (bpf_prog_test_run_opts(bpf_program__fd(bpf->progs.identify_tool), &here))
		return bpf_fail_to_load(errno);
	if (plan->selector && attach_tracking(programs, plan->selector))
		return FAILED;
	if (plan->tracks_only)
		return 0;
	if (attach_program(programs, programs->state->has_slices ? bpf->progs.on_switch :
								   bpf->progs.on_task_free))
		return FAILED;
	if (plan->takes_stacks && attach_program(programs, bpf->progs.on_call))
		return FAILED;
	programs->has_flushes = !attach_program(programs, bpf->progs.on_flush);
	return 0;
}

struct programs *programs_load(const struct pmu *pmu, const struct programs_plan *plan)
{
	struct programs *programs = zalloc(1, sizeof(*programs));

	programs->pmu = pmu;
	if (!load(programs, plan) && !attach(programs, plan))
		return programs;
	programs_free(programs);
	return NULL;
}

void programs_free(struct programs *programs)
{
	if (!programs)
		return;
	vector_for_each(link, &programs->links)
		bpf_link__destroy(*link);
	ring_buffer__free(programs->ring);
	misses_bpf__destroy(programs->bpf);
	free(programs->changes.at);
	free(programs->links.at);
	free(programs);
}

/* Stands in for on_switch: charges the CPU time of pid's threads up to now, or with 0, of all. */
static int update_runtimes(const struct programs *programs, pid_t pid)
{
	union bpf_iter_link_info threads = { .task.pid = pid };
	LIBBPF_OPTS(bpf_iter_attach_opts, options, .link_info = &threads,
		    .link_info_len = sizeof(threads));
	struct bpf_link *link;
	int fd, err = 0;
	char nothing;

	if (programs->state->has_slices || !programs->state->counted_events)
		return 0;
	link = bpf_program__attach_iter(programs->bpf->progs.update_runtimes, &options);
	/* Before Linux 6.1, an iterator visits every task. */
	link = link ?: bpf_program__attach_iter(programs->bpf->progs.update_runtimes, NULL);
	fd = link ? bpf_iter_create(bpf_link__fd(link)) : -1;
	if (fd < 0 || read(fd, &nothing, sizeof(nothing)) < 0)
		err = fail("cannot read the CPU times from BPF: %m");
	if (fd >= 0)
		close(fd);
	bpf_link__destroy(link);
	return err;
}

void programs_track(struct programs *programs, pid_t pid, bool is_tracked)
{
	int map = bpf_map__fd(programs->bpf->maps.members);
	u32 membership = MEMBER_GIVEN;

	if (is_tracked && !bpf_map_update_elem(map, &pid, &membership, BPF_NOEXIST))
		update_runtimes(programs, pid);
	else if (is_tracked && errno == E2BIG)
		programs->state->overflows[OVERFLOW_PROCESSES] = true;
	/* A run of faults does not look at the map again until it is ended. */
	if (!is_tracked && !bpf_map_delete_elem(map, &pid))
		programs_catch_up(programs);
}

int programs_changes_fd(const struct programs *programs)
{
	return bpf_map__fd(programs->bpf->maps.changes);
}

void programs_read_changes(struct programs *programs)
{
	programs->changes.count = 0;
	ring_buffer__consume(programs->ring);
}

bool programs_take_overflow(struct programs *programs, enum overflow overflow)
{
	return __atomic_exchange_n(&programs->state->overflows[overflow], false, __ATOMIC_RELAXED);
}

int programs_count_faults(struct programs *programs)
{
	return attach_program(programs, programs->bpf->progs.on_user_fault) ?:
		       attach_program(programs, programs->bpf->progs.on_kernel_fault);
}

/* Closes an event that BPF did not accept, and records why. */
static int fail_to_attach(int fd)
{
	int err = errno == EMFILE ? file_fail_no_descriptors() :
				    fail("cannot attach the perf event to BPF: %m");

	close(fd);
	return err;
}

int programs_add_counter(struct programs *programs, int cpu, const struct event_request *request)
{
	u32 key = request->event * programs->pmu->count + cpu;
	int fd = pmu_open(programs->pmu, cpu, request);

	if (fd < 0)
		return fd;
	if (!programs->state->kernel_can_read_events) {
		close(fd);
		return fail(
			"BPF cannot read counters on this kernel: it has neither bpf_perf_event_read_value() nor CONFIG_FAIR_GROUP_SCHED");
	}
	if (bpf_map_update_elem(bpf_map__fd(programs->bpf->maps.counters), &key, &fd, BPF_ANY))
		return fail_to_attach(fd);
	return fd;
}

static enum sample_kind kind_of(const struct event_request *request)
{
	if (request->method == METHOD_IBS)
		return request->event == EVENT_ITLB ? SAMPLE_IBS_FETCH : SAMPLE_IBS_OP;
	return request->method == METHOD_IP || request->event == EVENT_ITLB ? SAMPLE_IP :
									      SAMPLE_DATA;
}

int programs_add_sampler(struct programs *programs, int cpu, const struct event_request *request)
{
	union sampler_tag tag = {};
	struct event_request tagged = *request;
	int fd;

	tag.event = request->event;
	tag.kind = kind_of(request);
	tag.is_set = true;
	tagged.wakeup_events = tag.bits;
	fd = pmu_open(programs->pmu, cpu, &tagged);
	if (fd >= 0 &&
	    ioctl(fd, PERF_EVENT_IOC_SET_BPF, bpf_program__fd(programs->bpf->progs.on_sample)))
		return fail_to_attach(fd);
	return fd;
}

/*
 * Charges the CPU's running task up to now, by an IPI. An offline CPU gives ENXIO, which is no
 * failure, as it runs no task.
 */
static int catch_up(const struct programs *programs, int cpu)
{
	LIBBPF_OPTS(bpf_test_run_opts, there, .flags = BPF_F_TEST_RUN_ON_CPU, .cpu = cpu);

	if (bpf_prog_test_run_opts(bpf_program__fd(programs->bpf->progs.catch_up), &there) &&
	    errno != ENXIO)
		return fail("cannot read the counts of CPU %d: %m", cpu);
	return 0;
}

void programs_catch_up(const struct programs *programs)
{
	update_runtimes(programs, 0);
	for (int cpu = 0; cpu < programs->pmu->count; cpu++)
		catch_up(programs, cpu);
}

void programs_set_counted(struct programs *programs, u32 events)
{
	if (!events)
		programs_catch_up(programs);
	programs->state->counted_events = events;
	programs_catch_up(programs);
}

void programs_next_batch(struct programs *programs, enum event event)
{
	programs->state->batches[event]++;
}

static int copy_totals(const struct programs *programs, struct totals *each)
{
	u32 zero = 0;

	if (bpf_map_lookup_elem(bpf_map__fd(programs->bpf->maps.totals), &zero, each))
		return fail("cannot read the counts from BPF: %m");
	return 0;
}

int programs_read_totals(const struct programs *programs, struct totals *each)
{
	if (update_runtimes(programs, 0) || copy_totals(programs, each))
		return FAILED;
	for (int cpu = 0; cpu < programs->pmu->count; cpu++) {
		if ((each[cpu].is_on_cpu || each[cpu].has_fault_run) && catch_up(programs, cpu))
			return FAILED;
	}
	return copy_totals(programs, each);
}

struct self_test_samples *programs_self_test(struct programs *programs)
{
	return &programs->state->self_test;
}

bool programs_lack_broadcast_flushes(const struct programs *programs)
{
	return programs->pmu->cpu.has_invlpgb && programs->state->kernel_can_broadcast_flushes;
}

static int read_elements(const struct bpf_map *map, typeof(bpf_map_lookup_batch) *read_batch,
			 element_fn visit, void *data)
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

		err = read_batch(bpf_map__fd(map), from, &position, keys, values, &count, NULL);
		for (u32 i = 0; i < count && (!err || err == -ENOENT); i++)
			visit(data, keys + i * key_size, values + i * value_size);
		from = &position;
	} while (!err);
	free(keys);
	free(values);
	if (err != -ENOENT)
		return fail("cannot read the %s from BPF: %s", bpf_map__name(map), strerror(-err));
	return 0;
}

int programs_for_each_element(const struct bpf_map *map, element_fn visit, void *data)
{
	return read_elements(map, bpf_map_lookup_batch, visit, data);
}

int programs_take_each_element(const struct bpf_map *map, element_fn visit, void *data)
{
	return read_elements(map, bpf_map_lookup_and_delete_batch, visit, data);
}
