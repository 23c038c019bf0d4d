// SPDX-License-Identifier: GPL-2.0-only
/* Finds out what a machine allows, by trying each thing on the tool itself. */
#include "doctor/machine.h"

#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "measure/accessed/self_test.h"
#include "measure/method.h"
#include "measure/pmu/counters.h"
#include "pagetable/usage.h"
#include "proc/self.h"
#include "util/files.h"

#define AS_ROOT "run doctor as root to try it"

static struct ability yes(void)
{
	return (struct ability){ .answer = ANSWER_YES };
}

static struct ability no(const char *reason)
{
	return (struct ability){ .answer = ANSWER_NO, .reason = string_copy(reason) };
}

static struct ability unknown(const char *reason)
{
	return (struct ability){ .answer = ANSWER_UNKNOWN, .reason = string_copy(reason) };
}

/* Copies the value after key, skipping blanks and colons, up to any character of ends. */
static void find_field(const char *text, const char *key, const char *ends, char *value,
		       size_t size)
{
	const char *at = strstr(text, key);

	at = at ? at + strlen(key) : "";
	at += strspn(at, "\t :");
	snprintf(value, size, "%.*s", (int)strcspn(at, ends), at);
}

static void read_pool(struct huge_pool *pool, unsigned int level)
{
	u64 kib = pw_entry_size(level) >> 10;
	char text[24];

	pool->exists = !file_read_text(text, sizeof(text),
				       "/sys/kernel/mm/hugepages/hugepages-%llukB/nr_hugepages",
				       kib);
	pool->total = strtoull(text, NULL, 10);
	file_read_or_empty(text, sizeof(text),
			   "/sys/kernel/mm/hugepages/hugepages-%llukB/free_hugepages", kib);
	pool->free = strtoull(text, NULL, 10);
}

static void read_facts(struct machine *machine)
{
	char text[4096];

	uname(&machine->kernel);
	machine->levels = self_table_levels();
	machine->is_privileged = self_is_capable(CAP_SYS_ADMIN) && self_is_capable(CAP_SYS_PTRACE);
	machine->cpus = sysconf(_SC_NPROCESSORS_ONLN);
	machine->has_btf = !access("/sys/kernel/btf/vmlinux", F_OK);
	module_load_if_installed();
	machine->has_module = !access("/sys/module/pagewalk", F_OK);
	file_read_or_empty(text, sizeof(text), "/proc/cpuinfo");
	find_field(text, "\nmodel name", "\n", machine->cpu_name, sizeof(machine->cpu_name));
	machine->has_pti = strstr(text, " pti ");
	file_read_or_empty(text, sizeof(text), "/sys/kernel/security/lockdown");
	find_field(text, "[", "]", machine->lockdown, sizeof(machine->lockdown));
	thp_policy_read(&machine->thp);
	node_map_read(&machine->nodes);
	thp_count_node_frames(&machine->nodes);
	for (unsigned int level = PW_PMD; level <= PW_PUD; level++)
		read_pool(&machine->pools[level], level);
}

static struct ability probe_source(const struct machine *machine, enum source_kind kind)
{
	struct source *self;
	struct usage usage;
	bool works;

	if (kind != SOURCE_PAGEMAP && source_is_locked_down()) {
		source_fail_denied();
		return no(failure_text());
	}
	if (kind == SOURCE_MODULE && !machine->has_module)
		return no(module_how_to_load());
	if (kind == SOURCE_BPF && !machine->has_btf)
		return no("it needs BTF: use a kernel built with CONFIG_DEBUG_INFO_BTF");
	if (kind != SOURCE_PAGEMAP && !machine->is_privileged)
		return unknown(AS_ROOT);
	self = source_open_pid(getpid(), kind);
	works = self && !usage_read(self, &usage, NULL, NULL);
	source_close(self);
	return works ? yes() : no(failure_text());
}

static struct ability probe_pmu(const struct machine *machine, const struct pmu *pmu)
{
	/* Sysfs lists a PMU for everyone, though not everyone may open its events. */
	if (pmu_exists(pmu) || (machine->pmus && !machine->is_privileged))
		return yes();
	return no(
		pmu->cpu.is_guest ?
			"this virtual machine has none: have the hypervisor pass it through (QEMU: -cpu host,pmu=on), or measure on bare metal" :
			"the kernel has no driver for this CPU's counters: 'dmesg | grep Performance' says why");
}

/* Frees the search's programs, which are NULL if they did not load. */
static void probe_events(struct machine *machine, const struct method_search *search)
{
	struct counters *counters = search->programs ?
					    counters_start(search->programs, METHOD_NONE, true) :
					    NULL;

	for (int event = 0; event < SAMPLED_EVENTS; event++) {
		struct ability *ability = &machine->events[event];

		if (event != EVENT_FAULTS && machine->pmu.answer == ANSWER_NO)
			*ability = no("there is no PMU");
		else if (!counters)
			*ability = machine->is_privileged ? no(search->why_no_programs) :
							    unknown(AS_ROOT);
		else if (event == EVENT_FAULTS)
			*ability = programs_count_faults(search->programs) ? no(failure_text()) :
									     yes();
		else
			*ability = (struct ability){
				.answer = counters->counted & 1U << event ? ANSWER_YES : ANSWER_NO,
				.reason = failed_cpus_text(&counters->uncounted[event], search->pmu,
							   "counted"),
			};
	}
	counters_free(counters);
}

static struct ability probe_accessed_bit(struct machine *machine, enum source_kind kind)
{
	struct ability ability = yes();
	struct clearing *clearing;

	if (kind == SOURCE_ANY)
		kind = machine->sources[SOURCE_MODULE].answer == ANSWER_NO ? SOURCE_BPF :
									     SOURCE_MODULE;
	if (machine->sources[kind].answer == ANSWER_NO)
		return no("it needs the module or the BPF source");
	if (!machine->is_privileged)
		return unknown(AS_ROOT);
	machine->way = clearing_best_way(kind);
	clearing = accessed_open_tested(kind, USE_SAMPLING);
	if (!clearing)
		return no(failure_text());
	if (machine->way == WAY_CLEAR_REFS)
		ability.reason = string_format("only with %s",
					       accessed_clear_refs_offer(clearing, 0).text);
	clearing_close(clearing);
	return ability;
}

/* Finds the method that tlb would choose for a process that is already running. */
static struct ability probe_sampling(struct machine *machine, struct method_search search,
				     enum source_kind kind)
{
	struct method_choice choice;
	struct source *self;

	if (!machine->is_privileged && machine->pmu.answer == ANSWER_NO &&
	    machine->accessed_bit.answer == ANSWER_NO)
		return no("it needs a PMU, or Accessed bits");
	if (!machine->is_privileged)
		return unknown(AS_ROOT);
	self = source_open_pid(getpid(), kind);
	if (!self)
		return no(failure_text());
	search.target = self;
	machine->source = self->kind;
	choice = method_choose_best(&search);
	machine->method = choice.method;
	source_close(self);
	if (choice.method == METHOD_NONE && choice.clearing)
		string_append(&choice.why_unsampled, "; --clear-refs allows accessed-bit");
	clearing_close(choice.clearing);
	return (struct ability){
		.answer = choice.method == METHOD_NONE ? ANSWER_NO : ANSWER_YES,
		.reason = choice.why_unsampled,
	};
}

static void probe_measuring(struct machine *machine, struct pmu *pmu, enum source_kind kind,
			    enum self_test_length length)
{
	struct programs_plan plan = { .selector = &(struct selector){ .process.pid = getpid() },
				      .counts_only = true };
	struct method_search search = { .pmu = pmu };
	__autofree char *why = NULL;

	if (machine->is_privileged) {
		search.programs = programs_load(pmu, &plan);
		why = search.programs ? NULL : string_copy(failure_text());
		self_test_counters(pmu, length);
	}
	search.why_no_programs = why;
	for (enum method method = METHOD_PEBS; method < PMU_METHODS; method++) {
		if (search.programs && length == SELF_TEST_LONG)
			self_test_samplers(pmu, search.programs, method, length);
	}
	machine->sampling = probe_sampling(machine, search, kind);
	probe_events(machine, &search);
}

void machine_probe(struct machine *machine, enum source_kind kind, enum self_test_length length)
{
	struct pmu pmu;

	*machine = (struct machine){ .source = SOURCE_ANY };
	pmu_discover(&pmu);
	machine->cpu = pmu.cpu;
	machine->pmus = pmu_names();
	read_facts(machine);
	for (int source = 0; source < LIVE_SOURCES; source++)
		machine->sources[source] = probe_source(machine, source);
	machine->pmu = probe_pmu(machine, &pmu);
	machine->accessed_bit = probe_accessed_bit(machine, kind);
	probe_measuring(machine, &pmu, kind, length);
	for_each_core(core, &pmu) {
		*vector_add(&machine->cores) = core->checks;
		core->checks = (struct core_checks){};
	}
	pmu_free(&pmu);
}

void machine_free(struct machine *machine)
{
	for (int source = 0; source < LIVE_SOURCES; source++)
		free(machine->sources[source].reason);
	for (int event = 0; event < SAMPLED_EVENTS; event++)
		free(machine->events[event].reason);
	vector_for_each(core, &machine->cores)
		core_checks_free(core);
	vector_free(&machine->cores);
	node_map_free(&machine->nodes);
	free(machine->pmus);
	free(machine->pmu.reason);
	free(machine->accessed_bit.reason);
	free(machine->sampling.reason);
}
