// SPDX-License-Identifier: GPL-2.0-only
/* Turns an event request into a perf_event_attr for one CPU's PMU, and opens it. */
#include "measure/pmu/pmu.h"

#include <errno.h>
#include <linux/perf_event.h>
#include <math.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "measure/pmu/ring.h"
#include "util/files.h"

#define IBS_COUNT_OPS (1ULL << 19)
#define IBS_PERIOD_UNIT 16
/* IBS counts the kernel's ops too, so its period has to outlast the return from its own NMI. */
#define MIN_IBS_PERIOD 4096
/* hsw_limit_period() refuses a shorter one. */
#define MIN_MISS_PERIOD 32

#define CACHE_MISS(cache, op)                                             \
	(PERF_COUNT_HW_CACHE_##cache | PERF_COUNT_HW_CACHE_OP_##op << 8 | \
	 PERF_COUNT_HW_CACHE_RESULT_MISS << 16)

static const struct {
	u32 type;
	u32 config;
} generic[EVENT_CYCLES + 1] = {
	[EVENT_DTLB_LOAD] = { .type = PERF_TYPE_HW_CACHE, .config = CACHE_MISS(DTLB, READ) },
	[EVENT_DTLB_STORE] = { .type = PERF_TYPE_HW_CACHE, .config = CACHE_MISS(DTLB, WRITE) },
	[EVENT_ITLB] = { .type = PERF_TYPE_HW_CACHE, .config = CACHE_MISS(ITLB, READ) },
	[EVENT_FAULTS] = { .type = PERF_TYPE_SOFTWARE, .config = PERF_COUNT_SW_PAGE_FAULTS },
	[EVENT_INSTRUCTIONS] = { .type = PERF_TYPE_HARDWARE, .config = PERF_COUNT_HW_INSTRUCTIONS },
	[EVENT_CYCLES] = { .type = PERF_TYPE_HARDWARE, .config = PERF_COUNT_HW_CPU_CYCLES },
};

/* A kernel that does not know the CPU is hybrid would use one core type's encodings on all. */
static bool is_unknown_hybrid(const struct pmu *pmu, const struct core_pmu *core)
{
	return pmu->cpu.is_hybrid && !core->hybrid_type;
}

/* Each of these fills in the event's encoding, and returns whether this CPU has the event. */

static bool use_raw(const struct pmu *pmu, const struct core_pmu *core, u32 config,
		    struct perf_event_attr *attr)
{
	attr->type = core->hybrid_type ?: PERF_TYPE_RAW;
	attr->config = config;
	return config && config != NO_EVENT && !is_unknown_hybrid(pmu, core);
}

static bool use_plain(const struct pmu *pmu, const struct core_pmu *core, enum event event,
		      struct perf_event_attr *attr)
{
	/*
	 * Without constraints, the kernel may put an extra event on a counter that cannot count it.
	 */
	if (event > EVENT_CYCLES && pmu->lacks_constraints)
		return false;
	if (core->events->counting[event] || event >= ARRAY_SIZE(generic))
		return use_raw(pmu, core, core->events->counting[event], attr);
	attr->type = generic[event].type;
	attr->config = generic[event].config;
	/* Without its PMU's type, a generic event counts P-cores alone. */
	if (event != EVENT_FAULTS)
		attr->config |= (u64)core->hybrid_type << PERF_PMU_TYPE_SHIFT;
	return true;
}

static bool use_pebs(const struct pmu *pmu, const struct core_pmu *core, enum event event,
		     struct perf_event_attr *attr)
{
	attr->config1 = event == EVENT_ITLB ? FRONTEND_STLB_MISS : 0;
	attr->precise_ip = 2;
	return use_raw(pmu, core, core->events->precise[event], attr);
}

/* ibs_op samples stores with the loads. */
static bool use_ibs(const struct pmu *pmu, enum event event, struct perf_event_attr *attr)
{
	attr->type = event == EVENT_ITLB ? pmu->ibs_fetch_type : pmu->ibs_op_type;
	attr->sample_type = PERF_SAMPLE_IP | PERF_SAMPLE_RAW;
	/* Sampling by cycles would favour the ops that follow a stall. */
	if (event == EVENT_DTLB_LOAD && pmu->ibs_counts_ops)
		attr->config = IBS_COUNT_OPS;
	return attr->type && event != EVENT_DTLB_STORE;
}

static bool describe_event(const struct pmu *pmu, int cpu, const struct event_request *request,
			   struct perf_event_attr *attr)
{
	const struct core_pmu *core = pmu_core(pmu, cpu);
	/* IBS refuses every exclude bit. */
	bool excludes = request->method != METHOD_IBS;

	*attr = (struct perf_event_attr){
		.size = sizeof(*attr),
		.read_format = PERF_FORMAT_TOTAL_TIME_ENABLED | PERF_FORMAT_TOTAL_TIME_RUNNING,
		.pinned = request->is_own,
		.inherit = !!request->thread,
		.inherit_thread = request->thread && !request->follows_children,
		.disabled = request->disabled,
		.exclude_kernel = excludes,
		/* A guest's misses would be attributed to the same addresses in its hypervisor. */
		.exclude_guest = excludes,
	};
	if (request->method != METHOD_NONE) {
		attr->sample_period = request->period;
		attr->sample_type = PERF_SAMPLE_IP | PERF_SAMPLE_ADDR;
		/*
		 * With 0, intel_pmu_hw_config() allows large PEBS, and BPF would see only the last
		 * record of each batch.
		 */
		attr->wakeup_events = request->wakeup_events;
	}
	if (request->has_ring) {
		attr->sample_type = RING_SAMPLE_TYPE;
		attr->freq = !!request->frequency;
		attr->sample_period = request->frequency ?: request->period;
	}
	if (request->method == METHOD_IBS)
		return use_ibs(pmu, request->event, attr);
	if (request->method == METHOD_PEBS)
		return use_pebs(pmu, core, request->event, attr);
	return use_plain(pmu, core, request->event, attr);
}

static const struct check *check_of(const struct core_pmu *core,
				    const struct event_request *request)
{
	if (request->method == METHOD_NONE || request->method == METHOD_FAULTS)
		return &core->checks.counters[request->event];
	return &core->checks.samplers[request->method][request->event];
}

static const char *why_absent(const struct pmu *pmu, const struct core_pmu *core,
			      const struct event_request *request)
{
	if (!pmu_exists(pmu))
		return pmu->cpu.is_guest ? "this virtual machine has no PMU" :
					   "this machine has no PMU";
	if (is_unknown_hybrid(pmu, core) ||
	    (pmu->lacks_constraints && request->event > EVENT_CYCLES))
		return "this kernel is too old to know this CPU's PMU; a newer one may";
	if (request->event == EVENT_DTLB_STORE && core->events->stores_count_as_loads)
		return "this CPU counts them with the load misses";
	if (request->method == METHOD_PEBS || request->method == METHOD_IBS)
		return "this machine's PMU does not support this method for TLB misses";
	return "this CPU has no such event";
}

/* Turns the errno of perf_event_open() into a failure. */
static int fail_to_open(const struct pmu *pmu, int cpu, const struct event_request *request)
{
	switch (errno) {
	case EACCES:
	case EPERM:
		return fail(
			"kernel.perf_event_paranoid or a container forbids this perf event; run pagewalk as root");
	case EMFILE:
		return file_fail_no_descriptors();
	case ENOENT:
	case EOPNOTSUPP:
	case EINVAL:
	case ENODEV:
		return fail("%s", why_absent(pmu, pmu_core(pmu, cpu), request));
	default:
		return fail("perf_event_open failed: %m");
	}
}

int pmu_check_request(const struct pmu *pmu, int cpu, const struct event_request *request)
{
	const struct check *check = check_of(pmu_core(pmu, cpu), request);

	return check_has_failed(check) ? fail("%s", check->reason) : 0;
}

static int open_attr(struct perf_event_attr *attr, int cpu, const struct event_request *request)
{
	pid_t task = request->is_own ? 0 : request->thread ?: -1;

	return syscall(SYS_perf_event_open, attr, task,
		       request->thread && !request->has_ring ? -1 : cpu,
		       request->leader ? *request->leader : -1, PERF_FLAG_FD_CLOEXEC);
}

int pmu_open_ring_owner(int cpu)
{
	struct perf_event_attr attr = { .size = sizeof(attr),
					.type = PERF_TYPE_SOFTWARE,
					.config = PERF_COUNT_SW_DUMMY,
					.exclude_kernel = true,
					.watermark = true,
					.wakeup_watermark = RING_BYTES / 8 };
	int fd = open_attr(&attr, cpu, &(struct event_request){ .is_own = true });

	return fd < 0 ? fail("cannot open a perf event for samples: %m") : fd;
}

int pmu_open(const struct pmu *pmu, int cpu, const struct event_request *request)
{
	struct perf_event_attr attr;
	int fd;

	errno = 0;
	if (pmu_check_request(pmu, cpu, request))
		return FAILED;
	if (!describe_event(pmu, cpu, request, &attr))
		return fail("%s", why_absent(pmu, pmu_core(pmu, cpu), request));
	fd = open_attr(&attr, cpu, request);
	/* Before Linux 5.13, an event that threads inherit is inherited by processes too. */
	if (fd < 0 && errno == EINVAL && attr.inherit_thread) {
		attr.inherit_thread = false;
		fd = open_attr(&attr, cpu, request);
	}
	return fd < 0 ? fail_to_open(pmu, cpu, request) : fd;
}

u64 pmu_config(const struct pmu *pmu, int cpu, const struct event_request *request)
{
	struct perf_event_attr attr;

	describe_event(pmu, cpu, request, &attr);
	return attr.config;
}

static bool is_prime(u64 number)
{
	for (u64 factor = 2; factor * factor <= number; factor++) {
		if (number % factor == 0)
			return false;
	}
	return true;
}

/* A prime period does not alias with a loop in the target. */
u64 pmu_period(enum method method, double wanted)
{
	double least = method == METHOD_IBS ? MIN_IBS_PERIOD : MIN_MISS_PERIOD;
	u64 unit = method == METHOD_IBS ? IBS_PERIOD_UNIT : 1;
	u64 count = ceil(MAX(wanted, least) / unit);

	while (!is_prime(count))
		count++;
	return count * unit;
}

enum method pmu_sampler_for(const struct core_pmu *core, enum method method, enum event event)
{
	/* An instruction fetch misses at its own address, so it needs no precise event. */
	if (method == METHOD_PEBS && event == EVENT_ITLB &&
	    check_has_failed(&core->checks.samplers[method][event]))
		return METHOD_IP;
	return method;
}
