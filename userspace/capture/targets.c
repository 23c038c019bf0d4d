// SPDX-License-Identifier: GPL-2.0-only
#include "capture/targets.h"

#include <stdlib.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "util/left_out.h"
#include "util/parse.h"

/* A program's own file, in this directory, must not hide the process of that name. */
static bool is_recording(const char *word)
{
	struct selector selector;
	u64 id;

	if (!parse_count(word, &id))
		return false;
	return recording_is_at(word) || ((strchr(word, '/') || !access(word, F_OK)) &&
					 selector_of_word(word, &selector) && errno == ESRCH);
}

struct source *target_open(const char *target, enum source_kind kind)
{
	struct sources sources = {};
	struct source *first;
	struct process process;

	if (!is_recording(target))
		return process_find(target, &process) ? NULL : source_open_live(&process, kind);
	if (recording_open(target, &sources))
		return NULL;
	first = *sources.at;
	*sources.at = NULL;
	if (sources.count > 1)
		log_note("%s holds %zu processes, and this is the first, %s (%d)", target,
			 sources.count, first->process.name, first->process.pid);
	sources_close(&sources);
	return first;
}

/* Live targets are compared by top table, since a vfork() child shares its parent's mm. */
static bool is_same(const struct target *a, const struct target *b)
{
	const struct process *x = &a->source->process, *y = &b->source->process;

	if (source_is_live(a->source) && source_is_live(b->source))
		return a->top_table == b->top_table;
	return x->pid == y->pid && x->start_time == y->start_time;
}

static int check_boot(struct targets *targets, struct source *source)
{
	struct boot boot = recording_boot_of(source);

	if (!*targets->boot.id)
		targets->boot = boot;
	if (!*boot.id || !strcmp(boot.id, targets->boot.id))
		return 0;
	return fail(
		"%s (%d) is from another machine or boot than the targets before it, so their frames cannot be compared: give targets of one boot",
		source->process.name, source->process.pid);
}

static bool may_be_known(struct targets *targets, const struct target *target)
{
	u64 by_pid = (*sparse_at(&targets->seen, 1ULL << 63 | target->source->process.pid))++;

	return (*sparse_at(&targets->seen, target->top_table / PAGE_BYTES))++ || by_pid;
}

/* Takes ownership of the source, which may be NULL after a failure. */
static int add_source(struct targets *targets, struct source *source, bool is_optional)
{
	struct target added = { .source = source, .is_optional = is_optional };

	if (!source || source_read_top(source, &added.top_table) || check_boot(targets, source)) {
		source_close(source);
		return FAILED;
	}
	for (size_t i = may_be_known(targets, &added) ? 0 : targets->count; i < targets->count;
	     i++) {
		struct target *target = &targets->at[i];

		if (!is_same(target, &added))
			continue;
		if (!is_optional && !target->is_optional)
			log_note(
				"two targets are the address space of process %d, which counts once",
				target->source->process.pid);
		target->is_optional &= is_optional;
		source_close(source);
		return 0;
	}
	*vector_add(targets) = added;
	return 0;
}

/* If no process can be read, this fails with the first reason. */
int targets_add_processes(struct targets *targets, const struct processes *processes,
			  enum source_kind kind)
{
	VECTOR(pid_t) refused = {};
	size_t added = 0;
	char *why = NULL;

	vector_for_each(process, processes) {
		if (!add_source(targets, source_open_same(process, kind), processes->count > 1)) {
			added++;
			continue;
		}
		if (!refused.count) {
			free(why);
			why = string_copy(failure_text());
		}
		if (!process_has_exited(process))
			*vector_add(&refused) = process->pid;
	}
	failure_set("%s", why ?: "every process of the target has exited");
	for (size_t i = 0; added && i < refused.count; i++)
		left_out_add_process(refused.at[i], false);
	vector_free(&refused);
	free(why);
	return added ? 0 : FAILED;
}

void targets_keep_members(struct targets *targets, const struct processes *processes)
{
	targets->members.count = 0;
	vector_for_each(process, processes)
		*vector_add(&targets->members) = *process;
	selector_keep(&targets->selector, &targets->members);
}

static int add_selected(struct targets *targets, enum source_kind kind)
{
	struct processes processes = selector_list(&targets->selector);
	int err = targets_add_processes(targets, &processes, kind);

	targets_keep_members(targets, &processes);
	vector_free(&processes);
	return err;
}

static int add_recording(struct targets *targets, const char *path)
{
	struct sources sources = {};
	int err = recording_open(path, &sources);

	for (size_t i = 0; i < sources.count && !err; i++) {
		err = add_source(targets, sources.at[i], false);
		sources.at[i] = NULL;
	}
	sources_close(&sources);
	return err;
}

int targets_add(struct targets *targets, const char *word, enum source_kind kind)
{
	if (is_recording(word))
		return add_recording(targets, word);
	return selector_of_word(word, &targets->selector) ?: add_selected(targets, kind);
}

static int add_tree(struct targets *targets, const char *word, enum source_kind kind)
{
	if (recording_is_at(word))
		return fail_usage(
			"--tree takes a live process, and %s is a recording: leave it out", word);
	if (selector_of_word(word, &targets->selector))
		return FAILED;
	if (!proc_is_ours())
		return fail(
			"cannot find the descendants of %s: /proc shows another PID namespace; mount this one's, as 'unshare --mount-proc' does",
			word);
	targets->selector.has_descendants = true;
	return add_selected(targets, kind);
}

int targets_open(struct targets *targets, const struct arguments *arguments)
{
	enum source_kind kind = arguments->source;
	int err = 0;

	*targets = (struct targets){};
	for (int i = 0; i < arguments->count && !err; i++)
		err = targets_add(targets, arguments->words[i], kind);
	if (!err && arguments->tree)
		err = add_tree(targets, arguments->tree, kind);
	if (!err && arguments->cgroup)
		err = selector_of_cgroup(arguments->cgroup, &targets->selector) ?:
			      add_selected(targets, kind);
	return err;
}

static void add_other(const struct process *process, void *processes)
{
	if (process->pid != getpid())
		*vector_add((struct processes *)processes) = *process;
}

int targets_add_all(struct targets *targets, enum source_kind kind)
{
	struct processes processes = {};
	int err;

	process_for_each(add_other, &processes);
	if (!processes.count)
		return fail("/proc shows no other process of this PID namespace: give PIDs");
	err = targets_add_processes(targets, &processes, kind);
	vector_free(&processes);
	return err;
}

int targets_drop(struct targets *targets, size_t index)
{
	struct target *target = &targets->at[index];

	if (!target->is_optional || targets->count == 1)
		return FAILED;
	source_leave_out(target->source);
	source_close(target->source);
	memmove(target, target + 1, (--targets->count - index) * sizeof(*target));
	return 0;
}

void targets_close(struct targets *targets)
{
	vector_for_each(target, targets)
		source_close(target->source);
	vector_free(targets);
	vector_free(&targets->members);
	sparse_free(&targets->seen);
}

int command_with_targets(const struct arguments *arguments,
			 int (*show)(struct targets *targets, const struct arguments *arguments))
{
	struct targets targets;
	int err = targets_open(&targets, arguments) ?: show(&targets, arguments);

	targets_close(&targets);
	return err;
}
