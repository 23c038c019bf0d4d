// SPDX-License-Identifier: GPL-2.0-only
/* The self-test's results, for each type of core. */
#include "doctor/machine.h"

#include <string.h>

#include "output/output.h"
#include "output/table.h"
#include "views/tlb/tlb.h"

static const char *const result_names[] = {
	[CHECK_UNTRIED] = "untried",
	[CHECK_ABSENT] = "absent",
	[CHECK_REFUSED] = "refused",
	[CHECK_PASSED] = "passed",
};

static const struct column check_columns[] = {
	{ .name = "EVENT", .key = "event", .type = COLUMN_TEXT },
	{ .name = "METHOD", .key = "method", .type = COLUMN_TEXT },
	{ .name = "CONFIG", .key = "config", .type = COLUMN_TEXT },
	{ .name = "MISSES", .key = "misses", .type = COLUMN_COUNT },
	{ .name = "SEEN", .key = "seen", .type = COLUMN_COUNT },
	{ .name = "INSIDE", .key = "inside", .type = COLUMN_COUNT },
	{ .name = "VERDICT", .key = "verdict", .type = COLUMN_TEXT },
	{},
};

/* METHOD_NONE stands for a counter. */
static void add_check(json_object *list, const struct check *check, enum method method,
		      enum event event)
{
	json_object *row;

	if (check->result == CHECK_UNTRIED)
		return;
	row = json_new_object();
	json_put_text(row, "event", event_names[event]);
	json_put_text(row, "method", method == METHOD_NONE ? "count" : method_names[method]);
	json_put_text(row, "verdict", result_names[check->result]);
	json_put_text(row, "reason", check->reason);
	if (check->result == CHECK_ABSENT)
		json_put(row, "config", NULL);
	else
		json_put_address(row, "config", check->config);
	json_put_count_if(row, "misses", check->misses, check->misses);
	json_put_count_if(row, "seen", check->misses, check->seen);
	json_put_count_if(row, "inside", check->misses && method != METHOD_NONE, check->inside);
	json_object_array_add(list, row);
}

static json_object *check_list(const struct core_checks *core, enum check_result least)
{
	json_object *list = json_new_array();

	for (enum method method = METHOD_NONE; method < PMU_METHODS; method++) {
		for (enum event event = 0; event < (method ? MISS_EVENTS : EVENTS); event++) {
			const struct check *check = method ? &core->samplers[method][event] :
							     &core->counters[event];

			if (check->result >= least)
				add_check(list, check, method, event);
		}
	}
	return list;
}

void doctor_put_self_test(json_object *fields, const struct machine *machine)
{
	json_object *list = json_new_array();

	vector_for_each(core, &machine->cores) {
		json_object *row = json_new_object();

		json_put_text(row, "pmu", core->pmu);
		json_put_text(row, "driver", *core->driver ? core->driver : NULL);
		json_put_text(row, "events", core->events);
		json_put_bool(row, "events_are_guessed", core->is_guess);
		json_put_count(row, "tested_on_cpu", core->cpu);
		tlb_put_entries(row, core->tlb_entries);
		json_put(row, "checks", check_list(core, CHECK_ABSENT));
		json_object_array_add(list, row);
	}
	json_put(fields, "core_types", list);
}

/* The events that did not open are left out. */
static void print_core(const struct core_checks *core)
{
	json_object *list = check_list(core, CHECK_REFUSED);
	const char *reason = core->counters[EVENT_DTLB_LOAD].reason;
	struct table *table;

	output_blank_line();
	output_paragraph("PMU %s%s%s, on CPU %d, with the events of %s%s:", core->pmu,
			 *core->driver ? ", driver " : "", core->driver, core->cpu, core->events,
			 core->is_guess ? " (a guess: this CPU is not in pagewalk's table)" : "");
	table = table_begin(NULL, check_columns);
	for (size_t i = 0; i < json_object_array_length(list); i++)
		table_add(table, json_object_get(json_object_array_get_idx(list, i)));
	table_end(table);
	if (core->counters[EVENT_DTLB_LOAD].result != CHECK_PASSED)
		output_paragraph("Misses are not counted: %s.",
				 reason ?: "pagewalk is not allowed to run on these cores");
	for (enum method method = METHOD_PEBS; method < PMU_METHODS; method++) {
		const struct check *check = &core->samplers[method][EVENT_DTLB_LOAD];

		if (check_has_failed(check) && strcmp(check->reason, reason ?: "") != 0)
			output_paragraph("%s is %s: %s.", method_names[method],
					 result_names[check->result], check->reason);
	}
	json_object_put(list);
}

void doctor_print_self_test(const struct machine *machine)
{
	if (output.json)
		return;
	if (machine->pmu.answer != ANSWER_YES) {
		output_blank_line();
		output_paragraph("No counter was tested, as that needs a PMU.");
		return;
	}
	vector_for_each(core, &machine->cores)
		print_core(core);
	output_blank_line();
	output_paragraph(
		"MISSES is how many the test caused. SEEN is the event's count, or its number of samples. INSIDE is how many samples had the address of one of those misses.");
}
