// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/source.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "label/label.h"
#include "label/peek.h"
#include "pagetable/physical.h"
#include "util/files.h"
#include "util/left_out.h"

const char *const source_names[SOURCE_ANY] = { "module", "bpf", "pagemap", "recording" };

static struct source *has_turn;
static bool has_seen_pagemap;

bool sources_have_tables(void)
{
	return !has_seen_pagemap;
}

void source_note_facts(const struct source *source)
{
	has_seen_pagemap |= facts_are_from_pagemap(&source->facts);
}

int sources_require_tables(const char *what)
{
	if (sources_have_tables())
		return 0;
	return fail(
		"%s needs the real page tables, which pagemap does not give: read or record the process as root",
		what);
}

bool source_is_locked_down(void)
{
	char lockdown[80];

	file_read_or_empty(lockdown, sizeof(lockdown), "/sys/kernel/security/lockdown");
	return strstr(lockdown, "[confidentiality]");
}

int source_fail_denied(void)
{
	if (source_is_locked_down())
		return fail(
			"the kernel's confidentiality lockdown forbids reading page tables: boot with lockdown=integrity");
	return fail(
		"permission denied: reading page tables needs CAP_SYS_ADMIN and CAP_SYS_PTRACE outside any user namespace; run pagewalk as root");
}

static int open_descriptor(struct source *source)
{
	static int (*const openers[LIVE_SOURCES])(struct source *) = {
		[SOURCE_MODULE] = module_source_open,
		[SOURCE_BPF] = bpf_source_open,
		[SOURCE_PAGEMAP] = pagemap_source_open,
	};

	return openers[source->kind](source);
}

/* Sources may hold half of the descriptors. Those beyond take turns with one more. */
static void take_turn(struct source *source)
{
	if (file_is_within_share(source->fd, 0.5))
		return;
	if (has_turn) {
		if (!has_turn->top_table)
			source_read_top(has_turn, &has_turn->top_table);
		close(has_turn->fd);
		has_turn->fd = -1;
	}
	has_turn = source;
}

int source_descriptor(struct source *source)
{
	struct process now;
	u64 top;

	if (source->fd >= 0)
		return source->fd;
	if (!process_reopen(&source->process, &now)) {
		source->process.proc_id = now.proc_id;
		/* An exec makes the new top table before it frees the old. */
		if (!open_descriptor(source) && !source_read_top(source, &top)) {
			if (top == source->top_table) {
				take_turn(source);
				return source->fd;
			}
			errno = ESRCH;
		}
	}
	if (source->fd >= 0)
		close(source->fd);
	source->fd = -1;
	return process_fail(source->process.pid);
}

struct source *source_open_live(const struct process *process, enum source_kind kind)
{
	struct source *source = zalloc(1, sizeof(*source));

	source->process = *process;
	source->fd = -1;
	if (kind == SOURCE_MODULE || kind == SOURCE_ANY)
		module_load_if_installed();
	if (kind == SOURCE_ANY)
		kind = access(MODULE_DIR "/stream", F_OK) ? SOURCE_BPF : SOURCE_MODULE;
	source->kind = kind;
	/* Bind to the mm first, so that an exec before the VMAs are read fails the walk. */
	if (open_descriptor(source) || vmas_read(process, &source->vmas)) {
		source_close(source);
		return NULL;
	}
	take_turn(source);
	return source;
}

struct source *source_open_pid(pid_t pid, enum source_kind kind)
{
	struct process process;

	return process_open(pid, &process) ? NULL : source_open_live(&process, kind);
}

struct source *source_open_same(const struct process *known, enum source_kind kind)
{
	struct process process;

	return process_reopen(known, &process) ? NULL : source_open_live(&process, kind);
}

struct source *source_reopen(const struct source *source)
{
	struct source *again = source_open_same(&source->process, source->kind);

	if (again)
		source_label(again);
	return again;
}

int source_renew_vmas(struct source *source)
{
	struct vmas vmas = {};

	if (vmas_read(&source->process, &vmas)) {
		vmas_free(&vmas);
		return FAILED;
	}
	source->vmas = vmas;
	source->is_labelled = false;
	if (source->kind == SOURCE_PAGEMAP)
		source->ops->close(source);
	return 0;
}

static u64 direct_map;

static int read_frame(u64 physical, void *to)
{
	return physical_read_page(direct_map, physical, to);
}

void source_label(struct source *source)
{
	if (!source->is_labelled) {
		direct_map = source->facts.direct_map;
		peek_set_frame_reader(read_frame);
		source->runtimes = label_vmas(&source->process, &source->vmas);
	}
	source->is_labelled = true;
}

int source_read_top(struct source *source, u64 *phys)
{
	struct table_batch batch = {};
	int err = source->ops->fetch(source, source->facts.levels, 0, 1, &batch);

	if (!err)
		*phys = batch.tables->phys;
	table_batch_release(&batch);
	return err;
}

void source_leave_out(struct source *source)
{
	__autofree char *why = string_copy(failure_text());
	bool has_exited = source_read_top(source, &(u64){ 0 }) && errno == ESRCH;

	failure_set("%s", why);
	left_out_add_process(source->process.pid,
			     has_exited || process_has_exited(&source->process));
}

struct source *source_share(struct source *source)
{
	source->other_owners++;
	return source;
}

void source_close(struct source *source)
{
	if (!source || source->other_owners--)
		return;
	if (source == has_turn)
		has_turn = NULL;
	if (source->ops && source->ops->close)
		source->ops->close(source);
	if (source->fd >= 0)
		close(source->fd);
	vmas_free(&source->vmas);
	free(source);
}

void sources_close(struct sources *sources)
{
	vector_for_each(source, sources)
		source_close(*source);
	vector_free(sources);
}
