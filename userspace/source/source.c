// SPDX-License-Identifier: GPL-2.0-only
#include "source/source.h"

#include <stdlib.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "source/recording.h"
#include "util/files.h"
#include "util/parse.h"

const char *const source_names[SOURCE_ANY] = { "module", "bpf", "recording" };

bool source_is_locked_down(void)
{
	char lockdown[80];

	read_text(lockdown, sizeof(lockdown), "/sys/kernel/security/lockdown");
	return strstr(lockdown, "[confidentiality]");
}

int source_fail_denied(void)
{
	if (source_is_locked_down())
		return fail(
			"the kernel's confidentiality lockdown forbids reading page tables: boot with lockdown=integrity");
	return fail(
		"permission denied: reading page tables takes CAP_SYS_ADMIN and CAP_SYS_PTRACE outside any user namespace; run pagewalk as root");
}

static struct source *open_live(const struct process *process, enum source_kind kind)
{
	struct source *source = zalloc(1, sizeof(*source));

	source->process = *process;
	source->fd = -1;
	if (kind != SOURCE_BPF)
		module_load_if_installed();
	if (kind == SOURCE_ANY)
		kind = access(MODULE_DIR "/stream", F_OK) ? SOURCE_BPF : SOURCE_MODULE;
	/* In this order, an exec in between fails the walk and mixes nothing. */
	if ((kind == SOURCE_MODULE ? module_source_open(source) : bpf_source_open(source)) ||
	    mappings_read(process, &source->mappings)) {
		source_close(source);
		return NULL;
	}
	return source;
}

static struct source *open_recording(const char *path)
{
	struct source *source = zalloc(1, sizeof(*source));

	if (!recording_source_open(source, path))
		return source;
	source_close(source);
	return NULL;
}

/* A program's own file, in this directory, must not hide the process of that name. */
struct source *source_open(const char *target, enum source_kind kind)
{
	struct process process;
	u64 id;
	bool is_id = !parse_count(target, &id);

	if (!is_id && is_recording(target))
		return open_recording(target);
	if (!process_find(target, &process))
		return open_live(&process, kind);
	if (!is_id && errno == ESRCH && (strchr(target, '/') || !access(target, F_OK)))
		return open_recording(target);
	return NULL;
}

struct source *source_open_pid(pid_t pid, enum source_kind kind)
{
	struct process process;

	return process_open(pid, &process) ? NULL : open_live(&process, kind);
}

struct source *source_open_same(const struct process *known, enum source_kind kind)
{
	struct process process;

	return process_reopen(known, &process) ? NULL : open_live(&process, kind);
}

struct source *source_reopen(const struct source *source)
{
	return source_open_same(&source->process, source->kind);
}

struct boot source_boot(struct source *source)
{
	struct boot boot = {};

	if (source_is_live(source))
		read_text(boot.id, sizeof(boot.id), "/proc/sys/kernel/random/boot_id");
	else if (recording_read(source, SECTION_BOOT, code_boot, &boot) <= 0)
		*boot.id = '\0';
	return boot;
}

void source_close(struct source *source)
{
	if (!source)
		return;
	if (source->ops && source->ops->close)
		source->ops->close(source);
	if (source->fd >= 0)
		close(source->fd);
	mappings_free(&source->mappings);
	free(source);
}
