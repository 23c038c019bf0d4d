// SPDX-License-Identifier: GPL-2.0-only

#include "measure/follow/samples.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "symbols/symbols.h"
#include "util/sparse.h"

/* So many ended processes of each program keep their own VMAs. */
#define KEPT_APART 32

struct common_vma {
	struct tracked_vma entry;
	pid_t last_pid; /* of the VMA that was counted last */
	u64 last_start;
};

struct program {
	char name[PROCESS_NAME_MAX];
	size_t ended;
	VECTOR(const struct tracked_process *) taken;
	VECTOR(struct common_vma *) vmas;
	void *by_likeness;
};

static int by_name(const void *a, const void *b)
{
	return strcmp(a, b);
}

static struct program *program_of(struct short_lived *short_lived, const struct process *process)
{
	struct program **found = tfind(process->name, &short_lived->by_name, by_name), *program;

	if (found)
		return *found;
	program = zalloc(1, sizeof(*program));
	memcpy(program->name, process->name, sizeof(program->name));
	alloc_or_die(tsearch(program, &short_lived->by_name, by_name));
	*vector_add(&short_lived->programs) = program;
	return program;
}

/* Where an address is in a file or in code tells what was missed on. Elsewhere it does not. */
static bool keeps_offsets(const struct vma *vma)
{
	return vma->inode || vma->access & VMA_EXEC;
}

static int by_likeness(const void *a, const void *b)
{
	const struct vma *x = &((const struct tracked_vma *)a)->vma_profile.vma;
	const struct vma *y = &((const struct tracked_vma *)b)->vma_profile.vma;
	int order = COMPARE(x->inode, y->inode) ?: COMPARE(x->device, y->device);

	order = order ?: COMPARE(x->access, y->access);
	order = order ?: COMPARE((uintptr_t)x->label.text, (uintptr_t)y->label.text);
	order = order ?: strcmp(x->name, y->name);
	if (order || !keeps_offsets(x))
		return order;
	return COMPARE(x->end - x->start, y->end - y->start) ?:
		       x->inode				     ? COMPARE(x->offset, y->offset) :
							       0;
}

static struct common_vma *common_vma_of(struct program *program, const struct tracked_vma *own)
{
	struct common_vma **found = tfind(own, &program->by_likeness, by_likeness), *common;

	if (found)
		return *found;
	common = zalloc(1, sizeof(*common));
	common->entry.vma_profile.vma = own->vma_profile.vma;
	common->entry.vma_profile.vma.name = string_copy(own->vma_profile.vma.name);
	common->entry.vma_profile.presence = VMA_UNSEEN;
	alloc_or_die(tsearch(common, &program->by_likeness, by_likeness));
	*vector_add(&program->vmas) = common;
	return common;
}

static u64 translate(const struct tracked_vma *own, const struct common_vma *common, u64 address)
{
	const struct vma *from = &own->vma_profile.vma;

	return common->entry.vma_profile.vma.start +
	       (keeps_offsets(from) ? address - from->start : 0);
}

static void move_place(struct stored_site *site, const struct tracked_vma *own,
		       struct common_vma *common)
{
	struct vma_profile *sum = &common->entry.vma_profile;
	u64 start = translate(own, common, site_address(site)) & -HUGE_BYTES;

	if (common->last_pid) {
		sum->more_processes += common->last_pid != own->vma_profile.pid;
		sum->more_mappings += common->last_pid != own->vma_profile.pid ||
				      common->last_start != own->vma_profile.vma.start;
	}
	common->last_pid = own->vma_profile.pid;
	common->last_start = own->vma_profile.vma.start;
	site->vma = &common->entry;
	site->counts.vma = (struct seen_vma){ .start = sum->vma.start, .end = sum->vma.end };
	site->key.start = MAX(start, sum->vma.start);
	site->key.end = MIN(start + HUGE_BYTES, sum->vma.end);
}

static void move_site(struct program *program, struct tracker *tracker,
		      const struct programs *programs, struct stored_site *site)
{
	struct tracked_vma *own = site_code_vma(tracker, site);

	if (own) {
		struct common_vma *common = common_vma_of(program, own);

		site->key.ip = translate(own, common, site->key.ip);
		site->code = &common->entry;
	} else if (!pw_is_kernel(site->key.ip)) {
		site->key.ip = 0;
	}
	own = site_vma(tracker, programs, site);
	if (own) {
		move_place(site, own, common_vma_of(program, own));
	} else if (site->key.end) {
		/* It stays unplaced. */
		site->key.start = 0;
		site->key.end = PAGE_BYTES;
	}
	site->key.pid = 0;
	site->key.tid = 0;
}

/* A JIT compiler's names are those of one process, and a reused PID's samples are of two. */
static bool can_take(struct tracker *tracker, const struct tracked_process *tracked)
{
	return !tracked->is_kept && tracked != *tracker->processes.at &&
	       tracker_find(tracker, tracked->process.pid) == tracked &&
	       !symbols_may_have_jit(tracker->symbols, tracked->process.pid);
}

struct taken {
	struct tracked_process *tracked;
	struct program *program;
	struct stored_sites sites;
};

void short_lived_take(struct short_lived *short_lived, struct tracker *tracker, size_t count,
		      struct sample_store *store, const struct programs *programs)
{
	VECTOR(struct taken) all = {};
	struct sparse by_pid = {};
	size_t kept = 0;

	for (; short_lived->done < count; short_lived->done++) {
		struct tracked_process *tracked = tracker->ended.at[short_lived->done];
		struct program *program = program_of(short_lived, &tracked->process);

		if (++program->ended <= KEPT_APART || !can_take(tracker, tracked))
			continue;
		*vector_add(&all) = (struct taken){ tracked, program };
		*vector_add(&program->taken) = tracked;
		*sparse_at(&by_pid, tracked->process.pid) = all.count;
	}
	if (!all.count)
		return;
	vector_for_each(site, &store->sites) {
		u64 number = *sparse_peek(&by_pid, site->key.pid);

		if (number)
			*vector_add(&all.at[number - 1].sites) = *site;
		else
			store->sites.at[kept++] = *site;
	}
	store->sites.count = kept;
	sample_store_reindex(store);
	vector_for_each(taken, &all) {
		site_vmas_prepare(tracker, programs, &taken->sites);
		vector_for_each(site, &taken->sites) {
			move_site(taken->program, tracker, programs, site);
			sample_store_add(store, *site);
		}
		tracker_forget_vmas(taken->tracked);
		vector_free(&taken->sites);
	}
	sparse_free(&by_pid);
	vector_free(&all);
}

void short_lived_set_pids(struct short_lived *short_lived, const struct tracker *tracker)
{
	vector_for_each(program, &short_lived->programs) {
		pid_t pid = 0;

		vector_for_each(tracked, &(*program)->taken) {
			if (tracker_find(tracker, (*tracked)->process.pid) == *tracked)
				pid = (*tracked)->process.pid;
		}
		vector_for_each(common, &(*program)->vmas)
			(*common)->entry.vma_profile.pid = pid;
	}
}

static void free_common(void *common)
{
	vma_profile_free(&((struct common_vma *)common)->entry.vma_profile);
	free(common);
}

static void free_program(void *data)
{
	struct program *program = data;

	tdestroy(program->by_likeness, free_common);
	vector_free(&program->vmas);
	vector_free(&program->taken);
	free(program);
}

void short_lived_free(struct short_lived *short_lived)
{
	tdestroy(short_lived->by_name, free_program);
	vector_free(&short_lived->programs);
}
