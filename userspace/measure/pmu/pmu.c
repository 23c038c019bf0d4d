// SPDX-License-Identifier: GPL-2.0-only
/* Finds the PMUs and the core type of each CPU. */
#include "measure/pmu/pmu.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "util/files.h"
#include "util/parse.h"

#define PMU_DIR "/sys/bus/event_source/devices"

static const char *const hybrid_names[CORE_TYPES] = {
	[CORE_MAIN] = "cpu_core",
	[CORE_ATOM] = "cpu_atom",
	[CORE_LOWPOWER] = "cpu_lowpower",
};

/* Returns the PMU's perf_event_attr.type, or 0 if there is no such PMU. */
static u32 type_of(const char *name)
{
	char text[16];

	file_read_or_empty(text, sizeof(text), PMU_DIR "/%s/type", name);
	return strtoul(text, NULL, 10);
}

char *pmu_names(void)
{
	static const char *const names[] = { "cpu",	     "cpu_core", "cpu_atom",
					     "cpu_lowpower", "ibs_op",	 "ibs_fetch" };
	char *list = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (type_of(names[i]))
			string_append(&list, "%s%s", list ? ", " : "", names[i]);
	}
	return list;
}

/* sched_getaffinity() wants room for the kernel's nr_cpu_ids, which glibc's 1,024 may not be. */
static size_t mask_bytes(const struct pmu *pmu)
{
	return CPU_ALLOC_SIZE(MAX(pmu->count, CPU_SETSIZE));
}

static bool is_of_core(const struct pmu *pmu, int cpu, const struct core_pmu *core)
{
	return pmu->cpus[cpu].online && pmu_core(pmu, cpu) == core;
}

static int move_to(const struct pmu *pmu, int cpu)
{
	cpu_set_t *mask = zalloc(1, mask_bytes(pmu));
	int err = 0;

	CPU_SET_S(cpu, mask_bytes(pmu), mask);
	if (sched_setaffinity(0, mask_bytes(pmu), mask))
		err = fail("cannot move to CPU %d: %m", cpu);
	free(mask);
	return err;
}

/* Tries the current CPU first, then the rest of the affinity mask, and then all others. */
int pmu_enter_core(const struct pmu *pmu, const struct core_pmu *core, cpu_set_t **before)
{
	int here = MAX(sched_getcpu(), 0);

	*before = zalloc(1, mask_bytes(pmu));
	sched_getaffinity(0, mask_bytes(pmu), *before);
	for (int i = 0; i < 2 * pmu->count; i++) {
		int cpu = (here + i) % pmu->count;

		if (is_of_core(pmu, cpu, core) &&
		    (i >= pmu->count || CPU_ISSET_S(cpu, mask_bytes(pmu), *before)) &&
		    !move_to(pmu, cpu))
			return cpu;
	}
	free(*before);
	return fail("pagewalk's cpuset has no CPU of the PMU %s", core->checks.pmu);
}

void pmu_leave_core(const struct pmu *pmu, cpu_set_t *before)
{
	sched_setaffinity(0, mask_bytes(pmu), before);
	free(before);
}

static void find_cpus(struct pmu *pmu)
{
	int possible = libbpf_num_possible_cpus();
	char list[4096];

	pmu->count = MAX(possible, 1);
	pmu->cpus = zalloc(pmu->count, sizeof(*pmu->cpus));
	for (enum core_type type = CORE_ATOM; type < CORE_TYPES; type++) {
		file_read_or_empty(list, sizeof(list), PMU_DIR "/%s/cpus", hybrid_names[type]);
		for (int cpu = 0; cpu < pmu->count; cpu++) {
			if (parse_list_has(list, cpu))
				pmu->cpus[cpu].type = type;
		}
	}
	file_read_or_empty(list, sizeof(list), "/sys/devices/system/cpu/online");
	for (int cpu = pmu->count - 1; cpu >= 0; cpu--) {
		struct core_pmu *core = &pmu->cores[pmu->cpus[cpu].type];

		pmu->cpus[cpu].online = parse_list_has(list, cpu);
		if (!pmu->cpus[cpu].online)
			continue;
		core->checks.pmu = hybrid_names[pmu->cpus[cpu].type];
		core->checks.cpu = cpu;
	}
}

/* A hybrid's cores differ in their TLBs, so CPUID has to run on the one in question. */
static void read_tlb_sizes(const struct pmu *pmu, struct core_pmu *core)
{
	struct cpu cpu = pmu->cpu;
	cpu_set_t *before;

	if (cpu.is_hybrid) {
		/* With no PMU for each type, nothing here tells which CPU is which. */
		if (!core->hybrid_type || pmu_enter_core(pmu, core, &before) < 0)
			return;
		cpu = cpu_identify();
		pmu_leave_core(pmu, before);
	}
	memcpy(core->checks.tlb_entries, cpu.tlb_entries, sizeof(cpu.tlb_entries));
}

static void describe_core(struct pmu *pmu, struct core_pmu *core)
{
	struct core_checks *checks = &core->checks;

	core->hybrid_type = type_of(checks->pmu);
	if (!core->hybrid_type)
		checks->pmu = "cpu";
	file_read_or_empty(checks->driver, sizeof(checks->driver), PMU_DIR "/%s/caps/pmu_name",
			   checks->pmu);
	pmu->lacks_constraints |= !strncmp(checks->driver, "generic_arch", strlen("generic_arch"));
	core->events = events_of(&pmu->cpu, core - pmu->cores);
	checks->is_guess = !core->events;
	core->events = core->events ?: events_to_try(&pmu->cpu, core - pmu->cores)[0];
	checks->events = core->events->name;
	read_tlb_sizes(pmu, core);
}

static bool is_haswell_with_smt(const struct cpu *cpu)
{
	char smt[8];

	file_read_or_empty(smt, sizeof(smt), "/sys/devices/system/cpu/smt/active");
	return *smt == '1' && cpu->vendor == VENDOR_INTEL && cpu->family == 6 &&
	       (cpu->model == 0x3c || cpu->model == 0x3f || cpu->model == 0x45 ||
		cpu->model == 0x46);
}

/* With no privilege, only an event of the tool's own opens. */
static int open_idle(const struct pmu *pmu, int cpu)
{
	struct event_request idle = { .event = EVENT_INSTRUCTIONS, .disabled = true };
	int fd = pmu_open(pmu, cpu, &idle);

	idle.is_own = true;
	return fd < 0 && errno == EACCES ? pmu_open(pmu, cpu, &idle) : fd;
}

void pmu_discover(struct pmu *pmu)
{
	*pmu = (struct pmu){
		.cpu = cpu_identify(),
		.ibs_op_type = type_of("ibs_op"),
		.ibs_fetch_type = type_of("ibs_fetch"),
		.ibs_counts_ops = !access(PMU_DIR "/ibs_op/format/cnt_ctl", F_OK),
		.held_fd = -1,
	};
	pmu->pebs_harms_others = is_haswell_with_smt(&pmu->cpu);
	find_cpus(pmu);
	for_each_core(core, pmu) {
		describe_core(pmu, core);
		/*
		 * When the last event closes, x86_release_hardware() frees the PEBS buffers of
		 * every CPU, each with a global TLB flush. Holding one event open keeps that from
		 * happening after each short-lived one.
		 */
		if (pmu->held_fd < 0)
			pmu->held_fd = open_idle(pmu, core->checks.cpu);
	}
}

void pmu_free(struct pmu *pmu)
{
	for_each_core(core, pmu)
		core_checks_free(&core->checks);
	if (pmu->cpus && pmu_exists(pmu))
		close(pmu->held_fd);
	free(pmu->cpus);
}

bool pmu_exists(const struct pmu *pmu)
{
	return pmu->held_fd >= 0;
}
