// SPDX-License-Identifier: GPL-2.0-only
/* What a machine allows, and how to get the rest. */

#include "doctor/machine.h"

#include <stdlib.h>
#include <string.h>

#include "module/names.h"
#include "output/document.h"
#include "output/format.h"
#include "output/output.h"

#define LABEL_WIDTH 13

const char *const doctor_answer_names[] = { "unknown", "no", "yes" };

/* Prints a row, and frees value. reason may be NULL. */
static void print_row(const char *label, char *value, const char *reason)
{
	__autofree char *margin = string_format("%-*s", LABEL_WIDTH, label);

	output_labelled(margin, "%s%s%s", value, reason ? ": " : "", reason ?: "");
	free(value);
}

static void print_ability(const char *label, const struct ability *ability, const char *if_yes,
			  const char *if_no)
{
	const char *const words[] = { doctor_answer_names[ANSWER_UNKNOWN], if_no, if_yes };

	print_row(label, string_copy(words[ability->answer]), ability->reason);
}

static void print_tlb(const struct machine *machine, const struct core_checks *core)
{
	char *text = NULL;

	for (int level = PW_PTE; level <= PW_PUD; level++) {
		if (core->tlb_entries[level])
			string_append(&text, "%s%s %sof %s", text ? ", " : "",
				      human_count(core->tlb_entries[level]).text,
				      text ? "" : "entries ", pw_size_name(level));
	}
	text = text ?: string_copy("unknown: CPUID does not give its size");
	if (machine->cores.count > 1)
		string_append(&text, " (%s)", core->pmu);
	print_row(core == machine->cores.at ? "TLB" : "", text, NULL);
}

static void print_identity(const struct machine *machine)
{
	const struct cpu *cpu = &machine->cpu;

	print_row("Kernel", string_copy(machine->kernel.release), NULL);
	print_row("CPU",
		  string_format("%s (family %u, model %u, stepping %u), %ld online%s",
				machine->cpu_name, cpu->family, cpu->model, cpu->stepping,
				machine->cpus, cpu->is_guest ? ", virtual" : ""),
		  NULL);
	print_row("Paging",
		  string_format("%u levels, PTI %s", machine->levels,
				machine->has_pti ? "on" : "off"),
		  NULL);
}

static void print_facts(const struct machine *machine)
{
	vector_for_each(core, &machine->cores)
		print_tlb(machine, core);
	print_row(
		"Privilege", string_copy(machine->is_privileged ? "enough" : "too little"),
		machine->is_privileged ?
			NULL :
			"pagewalk needs CAP_SYS_ADMIN and CAP_SYS_PTRACE outside any user namespace, as root has");
	print_row("Lockdown", string_copy(*machine->lockdown ? machine->lockdown : "unknown"),
		  *machine->lockdown ? NULL : "it is not built in, or securityfs is not mounted");
	print_row("BTF", string_copy(machine->has_btf ? "yes" : "no"), NULL);
}

/* Adjacent events with the same answer and reason share a line. */
static void print_counts(const struct machine *machine)
{
	const char *label = "Counts";
	char *names = NULL;

	for (int event = 0; event < SAMPLED_EVENTS; event++) {
		const struct ability *ability = &machine->events[event], *next = ability + 1;

		if (!names)
			string_append(&names, "%s for %s", doctor_answer_names[ability->answer],
				      event_names[event]);
		else
			string_append(&names, ", %s", event_names[event]);
		if (event + 1 < SAMPLED_EVENTS && next->answer == ability->answer &&
		    !strcmp(next->reason ?: "", ability->reason ?: ""))
			continue;
		print_row(label, names, ability->reason);
		names = NULL;
		label = "";
	}
}

static void print_abilities(const struct machine *machine)
{
	const struct ability *module = &machine->sources[SOURCE_MODULE];
	const char *const loaded[] = { "loaded", "loaded, but not usable", "loaded, and works" };

	print_row("Module",
		  string_copy(machine->has_module ? loaded[module->answer] : "not loaded"),
		  module->reason);
	print_ability("BPF source", &machine->sources[SOURCE_BPF], "works", "no");
	print_ability("pagemap", &machine->sources[SOURCE_PAGEMAP], "works", "no");
	print_ability("PMU", &machine->pmu, machine->pmus ?: "yes", "no");
	print_counts(machine);
}

static void print_methods(const struct machine *machine)
{
	static const char *const works[WAYS] = {
		[WAY_MODULE] = "works, through the module",
		[WAY_PAGE_IDLE] = "works, through page_idle",
		[WAY_CLEAR_REFS] = "works, through clear_refs",
	};

	print_ability("Accessed bit", &machine->accessed_bit, works[machine->way], "no");
	print_ability("Sampling", &machine->sampling, method_names[machine->method], "none");
}

static void append_mode(char **text, const char *name, enum thp_mode mode)
{
	if (mode != THP_ABSENT && mode != THP_INHERIT)
		string_append(text, "%s%s %s", *text ? ", " : "", name, thp_mode_names[mode]);
}

static void print_thp(const struct thp_policy *policy)
{
	enum thp_mode mode = thp_anonymous_mode(policy);
	char *text = NULL;

	if (mode == THP_ABSENT) {
		print_row("THP", string_copy("no"),
			  "it needs a kernel with CONFIG_TRANSPARENT_HUGEPAGE");
		return;
	}
	append_mode(&text, "enabled", policy->enabled);
	append_mode(&text, "for 2M", policy->enabled_2m);
	append_mode(&text, "defrag", policy->defrag);
	append_mode(&text, "shmem", policy->shmem);
	append_mode(&text, "shmem for 2M", policy->shmem_2m);
	print_row("THP", text, NULL);
}

static void print_huge_pages(const struct machine *machine)
{
	u64 frames = machine->thp.free_frames;
	char *text = string_format("%s free frames of 2M", frames == THP_FRAMES_UNKNOWN ?
								   "unknown" :
								   human_count(frames).text);

	vector_for_each(node, &machine->nodes.online) {
		if (node->free_frames != THP_FRAMES_UNKNOWN)
			string_append(&text, ", %s on node %d", human_count(node->free_frames).text,
				      node->id);
	}
	for (int level = PW_PMD; level <= PW_PUD; level++) {
		const struct huge_pool *pool = &machine->pools[level];

		if (pool->total)
			string_append(&text, "; hugetlb %s: %s of %s free", pw_size_name(level),
				      human_count(pool->free).text, human_count(pool->total).text);
	}
	print_row("Huge pages", text, NULL);
}

static void print_costs(const struct calibration *calibration)
{
	char *reach = doctor_reach_text(calibration);

	print_row("Page walk", doctor_walk_text(calibration), NULL);
	if (reach)
		print_row("TLB reach", reach, NULL);
	print_row("Page faults", doctor_fault_text(calibration), NULL);
}

static void print_refusals(const struct machine *machine)
{
	vector_for_each(core, &machine->cores) {
		for (enum method method = METHOD_PEBS; method < PMU_METHODS; method++) {
			const struct check *check = &core->samplers[method][EVENT_DTLB_LOAD];

			if (check->result == CHECK_REFUSED)
				print_row("",
					  string_format("not %s on %s", method_names[method],
							core->pmu),
					  check->reason);
		}
	}
}

static void print_detail(const struct machine *machine, bool self_test)
{
	output_blank_line();
	print_identity(machine);
	if (self_test) {
		print_ability("PMU", &machine->pmu, machine->pmus ?: "yes", "no");
		print_methods(machine);
		doctor_print_self_test(machine);
		return;
	}
	print_facts(machine);
	print_abilities(machine);
	print_methods(machine);
	print_refusals(machine);
	print_thp(&machine->thp);
	print_huge_pages(machine);
	print_costs(&machine->calibration);
}

void doctor_show(const struct machine *machine, bool self_test)
{
	struct answer answer = doctor_answer(machine);

	document_add(machine_json(machine));
	answer_print(&answer);
	if (output.verbose)
		print_detail(machine, self_test);
	else
		doctor_print_features(machine);
	answer_print_method(&answer);
	answer_free(&answer);
}
