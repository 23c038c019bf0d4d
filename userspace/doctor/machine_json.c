// SPDX-License-Identifier: GPL-2.0-only
/* The JSON of pagewalk doctor. */
#include "doctor/machine.h"

#include "module/names.h"
#include "views/advice/json.h"
#include "views/advice/worth.h"
#include "views/tlb/tlb.h"

static const char *const vendor_names[] = { "other", "intel", "amd" };

static json_object *ability_json(const struct ability *ability)
{
	json_object *object = json_new_object();

	json_put(object, "available",
		 ability->answer ? json_object_new_boolean(ability->answer == ANSWER_YES) : NULL);
	json_put_text(object, "reason", ability->reason);
	return object;
}

static json_object *cpu_json(const struct machine *machine)
{
	json_object *cpu = json_new_object();

	json_put_text(cpu, "name", machine->cpu_name);
	json_put_text(cpu, "vendor", vendor_names[machine->cpu.vendor]);
	json_put_count(cpu, "family", machine->cpu.family);
	json_put_count(cpu, "model", machine->cpu.model);
	json_put_count(cpu, "stepping", machine->cpu.stepping);
	json_put_count(cpu, "online", machine->cpus);
	json_put_bool(cpu, "virtual", machine->cpu.is_guest);
	return cpu;
}

static void put_sizes(json_object *fields, const struct machine *machine)
{
	json_object *pools = json_new_object();

	for (int level = PW_PTE; level <= PW_PUD; level++) {
		const struct huge_pool *pool = &machine->pools[level];
		json_object *pages = pool->exists ? json_new_object() : NULL;

		if (pages) {
			json_put_count(pages, "total", pool->total);
			json_put_count(pages, "free", pool->free);
			json_put(pools, pw_size_name(level), pages);
		}
	}
	tlb_put_entries(fields, machine->cores.at[0].tlb_entries);
	json_put(fields, "hugetlb", pools);
}

static void put_abilities(json_object *fields, const struct machine *machine)
{
	json_object *module = ability_json(&machine->sources[SOURCE_MODULE]);
	json_object *pmu = ability_json(&machine->pmu), *events = json_new_array();

	json_put_text(fields, "source",
		      machine->source == SOURCE_ANY ? NULL : source_names[machine->source]);
	json_put_bool(module, "loaded", machine->has_module);
	json_put(fields, "module", module);
	json_put(fields, "bpf", ability_json(&machine->sources[SOURCE_BPF]));
	json_put(fields, "pagemap", ability_json(&machine->sources[SOURCE_PAGEMAP]));
	json_put_text(pmu, "names", machine->pmus);
	json_put(fields, "pmu", pmu);
	for (int event = 0; event < SAMPLED_EVENTS; event++) {
		json_object *row = ability_json(&machine->events[event]);

		json_put_text(row, "name", event_names[event]);
		json_object_array_add(events, row);
	}
	json_put(fields, "events", events);
	doctor_put_self_test(fields, machine);
	json_put(fields, "accessed_bit", ability_json(&machine->accessed_bit));
	json_put_text(fields, "cleared_by",
		      machine->source == SOURCE_ANY ? NULL : clearing_way_names[machine->way]);
	json_put(fields, "sampling", ability_json(&machine->sampling));
	json_put_text(fields, "method",
		      machine->sampling.answer ? method_names[machine->method] : NULL);
}

json_object *machine_json(const struct machine *machine)
{
	json_object *fields = json_new_object();

	json_put_text(fields, "version", VERSION);
	json_put_text(fields, "kernel", machine->kernel.release);
	json_put_text(fields, "kernel_build", machine->kernel.version);
	json_put(fields, "cpu", cpu_json(machine));
	json_put_count(fields, "levels", machine->levels);
	json_put_bool(fields, "pti", machine->has_pti);
	json_put_bool(fields, "privileged", machine->is_privileged);
	json_put_text(fields, "lockdown", *machine->lockdown ? machine->lockdown : NULL);
	json_put_bool(fields, "btf", machine->has_btf);
	put_abilities(fields, machine);
	put_sizes(fields, machine);
	json_put(fields, "calibration", worth_calibration_json(&machine->calibration));
	json_put(fields, "thp", advice_policy_fields(&machine->thp, &machine->nodes));
	return fields;
}
