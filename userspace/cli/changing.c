// SPDX-License-Identifier: GPL-2.0-only
#include "cli/changing.h"

#include "output/document.h"

#define LISTED_PROCESSES 20

struct apply_options changing = { .budget = NO_BUDGET };

static const char *change_name;
static show_fn show_change;

const char *changing_flag_given(void)
{
	if (changing.budget != NO_BUDGET)
		return "--budget";
	if (changing.ranges.count)
		return "--range";
	return changing.allows_realtime ? "--allow-realtime" : NULL;
}

enum advice_use changing_use_of_advice(void)
{
	return changing.ranges.count ? ADVICE_TO_APPLY_IN_RANGES : ADVICE_TO_APPLY;
}

static size_t count_trees(const struct processes *processes)
{
	struct sparse is_member = {};
	size_t trees = 0;

	vector_for_each(process, processes)
		*sparse_at(&is_member, process->pid) = true;
	vector_for_each(process, processes)
		trees += !*sparse_peek(&is_member, process->parent);
	sparse_free(&is_member);
	return trees;
}

static int refuse_name(const char *name, const struct processes *processes)
{
	__autofree char *list = NULL;

	for (size_t i = 0; i < MIN(processes->count, LISTED_PROCESSES); i++)
		string_append(&list, "%s%d", i ? ", " : "", processes->at[i].pid);
	failure_set(
		"'%s' matches %zu processes (%s%s), and %s does not go by a name alone: give a PID, --tree PID or --cgroup",
		name, processes->count, list, processes->count > LISTED_PROCESSES ? ", ..." : "",
		change_name);
	return FAILED;
}

/* A name must be that of one process, or of one tree. It is then fixed, so no namesake joins. */
static int resolve_name(struct selector *selector)
{
	__autofree struct processes processes = selector_list(selector);
	int err = 0;

	if (!processes.count)
		err = fail("every process named '%s' has exited", selector->name);
	else if ((selector->has_descendants ? count_trees(&processes) : processes.count) > 1)
		err = refuse_name(selector->name, &processes);
	else
		*selector = (struct selector){ .process = *processes.at,
					       .has_descendants = selector->has_descendants,
					       .members = selector->members };
	return err;
}

static int refuse_recording(const char *path)
{
	return fail("%s changes a running process, and this is a recording: give a PID",
		    change_name);
}

static int check_and_show(struct capture *capture, const struct arguments *arguments)
{
	if (capture->selector.name && !apply_ranges_have_pids(&changing.ranges) &&
	    resolve_name(&capture->selector))
		return FAILED;
	vector_for_each(target, capture) {
		const struct process *process = &target->source->process;

		if (apply_check(process, &changing) &&
		    !(target->is_optional && process_has_exited(process)))
			return FAILED;
	}
	if (apply_begin(&changing))
		return FAILED;
	document_promise();
	return show_change(capture, arguments);
}

int command_with_targets_to_change(const struct arguments *arguments, const char *name,
				   show_fn show)
{
	change_name = name;
	show_change = show;
	if (arguments->source == SOURCE_PAGEMAP)
		return fail(
			"%s changes the pages of a running process, which needs the module or BPF: run pagewalk as root",
			name);
	return command_with_live_targets(arguments, check_and_show, refuse_recording);
}
