// SPDX-License-Identifier: GPL-2.0-only
/* Which processes a capture has: opening what the words name, and dropping what cannot be read. */
#include "capture/capture.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "capture/file/recording.h"
#include "capture/parts.h"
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

struct source *capture_open_source(const char *word, enum source_kind kind)
{
	struct sources sources = {};
	struct source *first;
	struct process process;

	if (!is_recording(word))
		return process_find(word, &process) ? NULL : source_open_live(&process, kind);
	if (recording_open(word, &sources))
		return NULL;
	first = *sources.at;
	*sources.at = NULL;
	if (sources.count > 1)
		log_note("%s holds %zu processes, and this is the first, %s (%d)", word,
			 sources.count, first->process.name, first->process.pid);
	sources_close(&sources);
	return first;
}

int capture_add_one(struct capture *capture, const char *word)
{
	struct source *source = capture_open_source(word, capture->kind);

	if (!source)
		return FAILED;
	source_label(source);
	*vector_add(capture) = (struct captured){ source, &capture->machine };
	return 0;
}

/* Live targets are compared by top table, since a vfork() child shares its parent's mm. */
static bool is_same(const struct captured *a, const struct captured *b)
{
	const struct process *x = &a->source->process, *y = &b->source->process;

	if (source_is_live(a->source) && source_is_live(b->source))
		return a->top_table == b->top_table;
	return x->pid == y->pid && x->start_time == y->start_time;
}

static int check_boot(struct capture *capture, struct captured *added)
{
	const struct process *process = &added->source->process;

	/* If it cannot be read, it is not known. */
	captured_read(added, (struct request){ PART(BOOT) });
	if (!*capture->boot.id)
		capture->boot = added->boot;
	if (!*added->boot.id || !strcmp(added->boot.id, capture->boot.id))
		return 0;
	if (sources_require_tables("telling what separate recordings share"))
		return FAILED;
	return fail(
		"%s (%d) is from another machine or boot than the targets before it, so their frames cannot be compared: give targets of one boot",
		process->name, process->pid);
}

static bool may_be_known(struct capture *capture, const struct captured *target)
{
	u64 by_pid = (*sparse_at(&capture->known, 1ULL << 63 | target->source->process.pid))++;

	return (*sparse_at(&capture->known, target->top_table / PAGE_BYTES))++ || by_pid;
}

/* Takes ownership of the source, which may be NULL after a failure. */
static int add_source(struct capture *capture, struct source *source, bool is_optional)
{
	struct captured added = { source, &capture->machine, .is_optional = is_optional };

	if (!source || source_read_top(source, &added.top_table) || check_boot(capture, &added)) {
		source_close(source);
		return FAILED;
	}
	for (size_t i = may_be_known(capture, &added) ? 0 : capture->count; i < capture->count;
	     i++) {
		struct captured *target = &capture->at[i];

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
	*vector_add(capture) = added;
	return 0;
}

/* Returns the source that was opened earlier, unless its process has since run another program. */
static struct source *open_again(const struct process *process, struct source *opened,
				 enum source_kind kind)
{
	if (opened && !source_read_top(opened, &(u64){ 0 }))
		return opened;
	source_close(opened);
	return source_open_same(process, kind);
}

/* opened may be NULL. If no process can be read, this fails with the first reason. */
static int add_processes(struct capture *capture, const struct processes *processes,
			 struct source **opened)
{
	__autofree VECTOR(pid_t) refused = {};
	__autofree char *why = NULL;
	size_t added = 0;

	vector_for_each(process, processes) {
		struct source *source = open_again(process, opened ? *opened++ : NULL,
						   capture->kind);

		if (!add_source(capture, source, processes->count > 1)) {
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
	return added ? 0 : FAILED;
}

/* These stay in a tree from now on, even if they become orphans. */
static void keep_members(struct capture *capture, const struct processes *processes)
{
	capture->members.count = 0;
	vector_for_each(process, processes)
		*vector_add(&capture->members) = *process;
	selector_keep(&capture->selector, &capture->members);
}

static int add_selected(struct capture *capture)
{
	__autofree struct processes processes = selector_list(&capture->selector);

	keep_members(capture, &processes);
	return add_processes(capture, &processes, NULL);
}

int capture_replace(struct capture *capture, const struct processes *processes,
		    struct source **opened)
{
	struct capture now = { .kind = capture->kind };
	int err = add_processes(&now, processes, opened);

	if (!err) {
		capture_drop_all(capture);
		keep_members(capture, processes);
	}
	vector_for_each(process, &now) {
		process->machine = &capture->machine;
		source_label(process->source);
		*vector_add(capture) = *process;
	}
	now.count = 0;
	capture_close(&now);
	return err;
}

static int add_recording(struct capture *capture, const char *path)
{
	struct sources sources = {};
	int err = recording_open(path, &sources);

	for (size_t i = 0; i < sources.count && !err; i++) {
		err = add_source(capture, sources.at[i], false);
		sources.at[i] = NULL;
	}
	sources_close(&sources);
	return err;
}

int capture_add(struct capture *capture, const char *word)
{
	if (is_recording(word))
		return add_recording(capture, word);
	return selector_of_word(word, &capture->selector) ?: add_selected(capture);
}

int capture_add_tree(struct capture *capture, const char *word)
{
	if (recording_is_at(word))
		return fail_usage(
			"--tree takes a live process, and %s is a recording: leave it out", word);
	if (selector_of_word(word, &capture->selector))
		return FAILED;
	if (!proc_is_ours())
		return fail(
			"cannot find the descendants of %s: /proc shows another PID namespace; mount this one's, as 'unshare --mount-proc' does",
			word);
	capture->selector.has_descendants = true;
	return add_selected(capture);
}

int capture_add_cgroup(struct capture *capture, const char *word)
{
	return selector_of_cgroup(word, &capture->selector) ?: add_selected(capture);
}

static void add_other(const struct process *process, void *processes)
{
	if (process->pid != getpid())
		*vector_add((struct processes *)processes) = *process;
}

int capture_add_all(struct capture *capture)
{
	__autofree struct processes processes = {};

	process_for_each(add_other, &processes);
	if (!processes.count)
		return fail("/proc shows no other process of this PID namespace: give PIDs");
	return add_processes(capture, &processes, NULL);
}

int capture_drop(struct capture *capture, size_t index)
{
	struct captured *target = &capture->at[index];

	if (!target->is_optional || capture->count == 1)
		return FAILED;
	source_leave_out(target->source);
	captured_close(target);
	memmove(target, target + 1, (--capture->count - index) * sizeof(*target));
	return 0;
}

void capture_drop_all(struct capture *capture)
{
	vector_for_each(process, capture)
		captured_close(process);
	vector_free(capture);
	sparse_free(&capture->known);
}

void capture_close(struct capture *capture)
{
	capture_drop_all(capture);
	profile_free(&capture->profile);
	machine_cache_free(&capture->machine);
	vector_free(&capture->members);
}

/* A worker's relatives are found from its parent, if that runs the same program. */
pid_t capture_tree_root(const struct capture *capture)
{
	const struct process *process = &capture->at->source->process;
	struct process parent;

	if (!source_is_live(capture->at->source))
		return 0;
	if (process->parent > 1 && !process_open(process->parent, &parent) &&
	    !strcmp(parent.name, process->name))
		return parent.pid;
	return process->pid;
}

bool capture_is_recorded(const struct capture *capture)
{
	return capture->count && !source_is_live(capture->at->source);
}
