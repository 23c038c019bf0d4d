// SPDX-License-Identifier: GPL-2.0-only
#include "proc/selector.h"

#include <unistd.h>

#include "util/parse.h"

static void add_process(const struct process *process, void *processes)
{
	*vector_add((struct processes *)processes) = *process;
}

static void add_pid(pid_t pid, void *processes)
{
	struct process process;

	if (pid != getpid() && !process_open(pid, &process))
		add_process(&process, processes);
}

static int by_pid(const void *a, const void *b)
{
	return COMPARE(((const struct process *)a)->pid, ((const struct process *)b)->pid);
}

static int oldest_first(const void *a, const void *b)
{
	const struct process *x = a, *y = b;

	return COMPARE(x->start_time, y->start_time) ?: by_pid(a, b);
}

static const struct process *find_pid(const struct processes *sorted, pid_t pid)
{
	struct process key = { .pid = pid };

	return vector_search(sorted, &key, by_pid);
}

void selector_keep(struct selector *selector, struct processes *members)
{
	vector_sort(members, by_pid);
	if (selector->has_descendants)
		selector->members = *members;
}

static bool is_root(const struct selector *selector, const struct process *process)
{
	const struct process *known = find_pid(&selector->members, process->pid) ?:
										   &selector->process;

	if (process->pid == known->pid && process->start_time == known->start_time)
		return true;
	return selector->name && process->pid != getpid() &&
	       process_has_name(process, selector->name);
}

enum answer {
	UNASKED,
	OUTSIDE,
	INSIDE
};

/* /proc is not read at one instant, so the parents could form a loop. That is then outside. */
static bool is_selected(const struct selector *selector, const struct processes *all,
			const struct process *process, u8 *answers)
{
	__autofree VECTOR(size_t) line = {};
	enum answer answer = UNASKED;

	for (; process && !answer; process = find_pid(all, process->parent)) {
		answer = answers[process - all->at];
		if (answer)
			break;
		*vector_add(&line) = process - all->at;
		answers[process - all->at] = OUTSIDE;
		if (is_root(selector, process))
			answer = INSIDE;
		else if (!selector->has_descendants || process->pid == getpid())
			answer = OUTSIDE;
	}
	vector_for_each(index, &line)
		answers[*index] = answer ?: OUTSIDE;
	return answer == INSIDE;
}

static void search_proc(const struct selector *selector, struct processes *selected)
{
	__autofree struct processes all = {};
	__autofree u8 *answers = NULL;

	process_for_each(add_process, &all);
	vector_sort(&all, by_pid);
	answers = zalloc(all.count, sizeof(*answers));
	vector_for_each(process, &all) {
		if (process->pid != selector->process.pid &&
		    is_selected(selector, &all, process, answers))
			add_process(process, selected);
	}
}

struct processes selector_list(const struct selector *selector)
{
	struct processes selected = {};
	struct process root;
	size_t first;

	if (selector->process.pid && !process_reopen(&selector->process, &root))
		add_process(&root, &selected);
	first = selected.count;
	if (selector_is_cgroup(selector))
		cgroup_tree_for_each(&selector->cgroup, add_pid, &selected);
	else if (selector_is_set(selector))
		search_proc(selector, &selected);
	if (selected.count)
		array_sort(selected.at + first, selected.count - first, sizeof(root), oldest_first);
	return selected;
}

static bool selects_any(const struct selector *selector)
{
	struct processes selected = selector_list(selector);

	free(selected.at);
	return selected.count;
}

int selector_of_word(const char *word, struct selector *selector)
{
	u64 id;

	*selector = (struct selector){ .name = word };
	if (parse_count(word, &id) && selects_any(selector))
		return 0;
	/* For a name, this says why nothing that has it can be read. */
	selector->name = NULL;
	return process_find(word, &selector->process);
}

int selector_of_cgroup(const char *word, struct selector *selector)
{
	*selector = (struct selector){};
	if (cgroup_tree_find(word, &selector->cgroup))
		return FAILED;
	if (!selects_any(selector))
		return fail(
			"there is no process in the cgroup %s or beneath it; /proc/PID/cgroup names a process's cgroup",
			selector->cgroup.directory);
	return 0;
}
