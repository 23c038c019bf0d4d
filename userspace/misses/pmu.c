// SPDX-License-Identifier: GPL-2.0-only
#include "misses/pmu.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <linux/perf_event.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "util/files.h"

#define PMU_DIR "/sys/bus/event_source/devices"

/* Prime, so that it does not beat with a loop. */
#define MISS_PERIOD 5003
/* IBS counts every op, not misses, and needs a multiple of 16. */
#define IBS_PERIOD (16 * 32749ULL)
#define IBS_COUNT_OPS (1ULL << 19)

#define CACHE_MISS(cache, op)                                             \
	(PERF_COUNT_HW_CACHE_##cache | PERF_COUNT_HW_CACHE_OP_##op << 8 | \
	 PERF_COUNT_HW_CACHE_RESULT_MISS << 16)

static const struct {
	u32 type;
	u32 config;
} generic[EVENT_CYCLES + 1] = {
	[EVENT_DTLB_LOAD] = { PERF_TYPE_HW_CACHE, CACHE_MISS(DTLB, READ) },
	[EVENT_DTLB_STORE] = { PERF_TYPE_HW_CACHE, CACHE_MISS(DTLB, WRITE) },
	[EVENT_ITLB] = { PERF_TYPE_HW_CACHE, CACHE_MISS(ITLB, READ) },
	[EVENT_FAULTS] = { PERF_TYPE_SOFTWARE, PERF_COUNT_SW_PAGE_FAULTS },
	[EVENT_INSTRUCTIONS] = { PERF_TYPE_HARDWARE, PERF_COUNT_HW_INSTRUCTIONS },
	[EVENT_CYCLES] = { PERF_TYPE_HARDWARE, PERF_COUNT_HW_CPU_CYCLES },
};

/* 0 if there is no such PMU. */
static u32 type_of(const char *name)
{
	char text[16];

	read_text(text, sizeof(text), PMU_DIR "/%s/type", name);
	return strtoul(text, NULL, 10);
}

char *pmu_names(void)
{
	static const char *const names[] = { "cpu", "cpu_core", "cpu_atom", "ibs_op", "ibs_fetch" };
	char *list = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (type_of(names[i]))
			append(&list, "%s%s", list ? ", " : "", names[i]);
	}
	return list;
}

/* Whether a list such as "0-3,8" holds cpu. */
static bool list_has(char *list, int cpu)
{
	while (*list) {
		long first = strtol(list, &list, 10);
		long last = *list == '-' ? strtol(list + 1, &list, 10) : first;

		if (cpu >= first && cpu <= last)
			return true;
		list += !!*list;
	}
	return false;
}

void pmu_discover(struct pmu *pmu)
{
	u32 core_type = type_of("cpu_core"), atom_type = type_of("cpu_atom");
	int possible = libbpf_num_possible_cpus();
	char online[4096], atoms[4096];

	read_text(online, sizeof(online), "/sys/devices/system/cpu/online");
	read_text(atoms, sizeof(atoms), PMU_DIR "/cpu_atom/cpus");
	pmu->cpu = cpu_identify();
	pmu->count = MAX(possible, 1);
	pmu->cores = zalloc(pmu->count, sizeof(*pmu->cores));
	for (int cpu = 0; cpu < pmu->count; cpu++) {
		bool atom = list_has(atoms, cpu);

		pmu->cores[cpu] = (struct core){
			.online = list_has(online, cpu),
			.hybrid_type = atom ? atom_type : core_type,
			.events = events_of(&pmu->cpu, atom),
		};
	}
}

void pmu_free(struct pmu *pmu)
{
	free(pmu->cores);
}

static int open_event(struct perf_event_attr *attr, int cpu)
{
	attr->size = sizeof(*attr);
	return syscall(SYS_perf_event_open, attr, -1, cpu, -1, PERF_FLAG_FD_CLOEXEC);
}

static void use_raw(const struct core *core, u32 config, struct perf_event_attr *attr)
{
	attr->type = core->hybrid_type ?: PERF_TYPE_RAW;
	attr->config = config;
}

static int open_plain(const struct pmu *pmu, int cpu, enum event event, struct perf_event_attr attr)
{
	const struct core *core = &pmu->cores[cpu];

	if (core->events->counting[event]) {
		use_raw(core, core->events->counting[event], &attr);
	} else if (event < ARRAY_SIZE(generic)) {
		attr.type = generic[event].type;
		attr.config = generic[event].config;
		/* Without its PMU's type, a generic event counts P-cores alone. */
		if (event != EVENT_FAULTS)
			attr.config |= (u64)core->hybrid_type << PERF_PMU_TYPE_SHIFT;
	} else {
		errno = ENOENT;
		return -1;
	}
	/* A fault that the kernel takes on a user address is still the process's. */
	attr.exclude_kernel = event != EVENT_FAULTS;
	return open_event(&attr, cpu);
}

int pmu_open_counter(const struct pmu *pmu, int cpu, enum event event, bool pinned)
{
	return open_plain(pmu, cpu, event, (struct perf_event_attr){ .pinned = pinned });
}

static int open_pebs(const struct pmu *pmu, int cpu, enum event event, struct perf_event_attr attr)
{
	const struct core *core = &pmu->cores[cpu];

	errno = ENOENT;
	if (!core->events->precise[event])
		return -1;
	use_raw(core, core->events->precise[event], &attr);
	attr.config1 = event == EVENT_ITLB ? FRONTEND_STLB_MISS : 0;
	attr.exclude_kernel = 1;
	attr.precise_ip = 2;
	return open_event(&attr, cpu);
}

/* IBS refuses every exclude bit, and cannot tell a store from a load here. */
static int open_ibs(int cpu, enum event event, struct perf_event_attr attr)
{
	attr.type = type_of(event == EVENT_ITLB ? "ibs_fetch" : "ibs_op");
	attr.sample_period = IBS_PERIOD;
	attr.sample_type = PERF_SAMPLE_IP | PERF_SAMPLE_RAW;
	errno = ENOENT;
	if (!attr.type || event == EVENT_DTLB_STORE)
		return -1;
	if (event == EVENT_DTLB_LOAD) {
		attr.sample_type |= PERF_SAMPLE_ADDR | PERF_SAMPLE_DATA_SRC;
		/* Sampling by cycles would favour the ops that follow a stall. */
		if (!access(PMU_DIR "/ibs_op/format/cnt_ctl", F_OK))
			attr.config = IBS_COUNT_OPS;
	}
	return open_event(&attr, cpu);
}

static struct perf_event_attr sampler_attr(u64 period)
{
	return (struct perf_event_attr){
		.disabled = 1,
		.sample_period = period,
		.sample_type = PERF_SAMPLE_IP | PERF_SAMPLE_ADDR,
		/* Or the kernel batches PEBS records, and BPF sees the last of each. */
		.wakeup_events = 1,
	};
}

int pmu_open_sampler(const struct pmu *pmu, int cpu, enum event event, enum method method,
		     enum sample_kind *kind, u64 *period)
{
	struct perf_event_attr attr = sampler_attr(event == EVENT_FAULTS ? 1 : MISS_PERIOD);
	int fd = -1;

	if (event != EVENT_FAULTS && method == METHOD_IBS) {
		*kind = event == EVENT_ITLB ? SAMPLE_IBS_FETCH : SAMPLE_IBS_OP;
		*period = IBS_PERIOD;
		return open_ibs(cpu, event, attr);
	}
	*period = attr.sample_period;
	*kind = event == EVENT_ITLB || (method == METHOD_IP && event != EVENT_FAULTS) ? SAMPLE_IP :
											SAMPLE_DATA;
	if (event != EVENT_FAULTS && method == METHOD_PEBS)
		fd = open_pebs(pmu, cpu, event, attr);
	/* A core without the precise event still gives samples, unplaced for data. */
	return fd >= 0 ? fd : open_plain(pmu, cpu, event, attr);
}

static int first_online(const struct pmu *pmu)
{
	int cpu = 0;

	while (cpu + 1 < pmu->count && !pmu->cores[cpu].online)
		cpu++;
	return cpu;
}

/* Closes a descriptor that was opened only to see whether it could be. */
static bool opened(int fd)
{
	return fd >= 0 && !close(fd);
}

char *pmu_explain(const struct pmu *pmu, enum event event, int error)
{
	int cpu = first_online(pmu);

	if (error == EACCES || error == EPERM)
		return copy_string("perf events need CAP_SYS_ADMIN; run pagewalk as root");
	if (error != ENOENT && error != EOPNOTSUPP && error != EINVAL && error != ENODEV)
		return format_string("perf_event_open failed: %s", strerror(error));
	if (!opened(pmu_open_counter(pmu, cpu, EVENT_INSTRUCTIONS, false)))
		return format_string("this %smachine has no PMU",
				     pmu->cpu.is_guest ? "virtual " : "");
	if (event == EVENT_DTLB_STORE && pmu->cores[cpu].events->stores_count_as_loads)
		return copy_string("this CPU counts them with the load misses");
	return copy_string("this CPU has no such event");
}

/* Explains errno. */
static bool refuse(const struct pmu *pmu, enum event event)
{
	char *reason = pmu_explain(pmu, event, errno);

	set_failure("%s", reason);
	free(reason);
	return false;
}

bool pmu_can_count(const struct pmu *pmu, enum event event)
{
	for (int cpu = 0; cpu < pmu->count; cpu++) {
		if (pmu->cores[cpu].online && opened(pmu_open_counter(pmu, cpu, event, false)))
			return true;
	}
	return refuse(pmu, event);
}

bool pmu_can_sample(const struct pmu *pmu, enum method method)
{
	struct perf_event_attr attr = sampler_attr(MISS_PERIOD);
	int cpu = first_online(pmu);

	if (method == METHOD_IBS && opened(open_ibs(cpu, EVENT_DTLB_LOAD, attr)))
		return true;
	if (method == METHOD_PEBS && opened(open_pebs(pmu, cpu, EVENT_DTLB_LOAD, attr)))
		return true;
	if (opened(open_plain(pmu, cpu, EVENT_DTLB_LOAD, attr))) {
		set_failure("this machine's PMU does not offer it for TLB misses; try --method ip");
		return method == METHOD_IP;
	}
	return refuse(pmu, EVENT_DTLB_LOAD);
}

bool pmu_has_room_to_pin(const struct pmu *pmu, int cpu)
{
	int fds[5];
	bool room = true;
	u64 value;

	/* A pinned event that finds no counter reads as the end of a file. */
	for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
		fds[i] = pmu_open_counter(pmu, cpu, i ? EVENT_DTLB_LOAD : EVENT_INSTRUCTIONS, true);
	for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
		room &= fds[i] >= 0 && read(fds[i], &value, sizeof(value)) > 0;
	for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
		opened(fds[i]);
	return room;
}
