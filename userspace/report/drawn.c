// SPDX-License-Identifier: GPL-2.0-only
#include "report/drawn.h"

#include <string.h>

#include "profile/regions.h"

#define MOST_DRAWN 12
/* Of snapshot_bytes(), for all but the first two. They take a quarter of that in the page, or less. */
#define BUDGET (8 << 20)

struct candidate {
	pid_t pid;
	struct captured *captured;
	const char *program;
	struct estimate estimate;
	u64 entries;
	size_t place; /* among the processes of its program, from 0 */
};

DEFINE_VECTOR(candidates, struct candidate);

static int by_pid(const void *a, const void *b)
{
	return COMPARE(((const struct candidate *)a)->pid, ((const struct candidate *)b)->pid);
}

static int heaviest_first(const void *a, const void *b)
{
	const struct candidate *x = a, *y = b;

	return COMPARE(y->estimate.events, x->estimate.events) ?:
		       COMPARE(y->entries, x->entries)	       ?:
								 by_pid(a, b);
}

static int by_program(const void *a, const void *b)
{
	const struct candidate *x = a, *y = b;

	return strcmp(x->program, y->program) ?: heaviest_first(a, b);
}

static int by_place(const void *a, const void *b)
{
	const struct candidate *x = a, *y = b;

	return COMPARE(x->place, y->place) ?: heaviest_first(a, b);
}

static struct estimate estimate_of_process(const struct profile *profile, unsigned int ranking,
					   pid_t pid)
{
	struct estimate sum = {};

	vector_for_each(vma, &profile->vmas) {
		struct estimate one = {};

		if (vma->pid == pid)
			one = vma_profile_estimate(profile, ranking, vma, vma_span(&vma->vma));
		estimate_add(&sum, &one);
	}
	return sum;
}

static void weigh(struct candidates *candidates, const struct profile *profile,
		  unsigned int ranking)
{
	vector_sort(candidates, by_pid);
	vector_for_each(vma, &profile->vmas) {
		struct candidate key = { .pid = vma->pid }, *candidate;
		struct estimate one;

		candidate = bsearch(&key, candidates->at, candidates->count, sizeof(key), by_pid);
		if (!candidate)
			continue;
		one = vma_profile_estimate(profile, ranking, vma, vma_span(&vma->vma));
		estimate_add(&candidate->estimate, &one);
	}
}

/* A second process of one program shows little that the first did not, so each program comes once before any comes twice. */
static struct candidates rank_targets(const struct capture *capture, unsigned int ranking)
{
	const struct profile *profile = &capture->profile;
	struct candidates candidates = {};

	vector_for_each(target, capture) {
		const struct process *process = &target->source->process;
		const struct profile_member *member = profile_member(profile, process->pid);

		*vector_add(&candidates) = (struct candidate){
			.pid = process->pid,
			.captured = target,
			.program = process->name,
			.entries = member ? usage_leaves(&member->usage) : 0,
		};
	}
	if (candidates.count)
		weigh(&candidates, profile, ranking);
	vector_sort(&candidates, by_program);
	vector_for_each(candidate, &candidates) {
		if (candidate > candidates.at && !strcmp(candidate[-1].program, candidate->program))
			candidate->place = candidate[-1].place + 1;
	}
	vector_sort(&candidates, by_place);
	return candidates;
}

static int by_weight(const void *a, const void *b)
{
	const struct drawn_process *x = a, *y = b;

	return COMPARE(y->estimate.events, x->estimate.events) ?:
		       COMPARE(usage_leaves(&y->snapshot.total), usage_leaves(&x->snapshot.total)) ?:
		       COMPARE(x->snapshot.process.pid, y->snapshot.process.pid);
}

static void add_others(struct drawn *drawn, const struct candidates *candidates)
{
	size_t bytes = 0;

	vector_for_each(candidate, candidates) {
		struct drawn_process added = { .estimate = candidate->estimate };

		if (drawn->count == MOST_DRAWN)
			break;
		if (drawn_find(drawn, candidate->pid) ||
		    snapshot_read(candidate->captured, &added.snapshot))
			continue;
		bytes += drawn->count < 2 ? 0 : snapshot_bytes(&added.snapshot);
		if (bytes > BUDGET) {
			snapshot_free(&added.snapshot);
			break;
		}
		*vector_add(drawn) = added;
	}
}

/* Frames get the room that the layouts leave, and the processes get it in their order. */
static void cut_frames(struct drawn *drawn)
{
	size_t room = FRAME_ROWS_BYTES;

	vector_for_each(process, drawn)
		room -= MIN(room, snapshot_bytes(&process->snapshot) / 2);
	vector_for_each(process, drawn) {
		frame_rows_cut(&process->snapshot.frame_rows, room);
		room -= process->snapshot.frame_rows.count;
	}
}

int drawn_choose(struct drawn *drawn, struct snapshot *first, const struct capture *capture,
		 unsigned int ranking)
{
	struct candidates candidates = rank_targets(capture, ranking);

	*drawn = (struct drawn){};
	if (first->levels || !snapshot_read(capture->at, first))
		*vector_add(drawn) = (struct drawn_process){
			.snapshot = *first,
			.estimate = estimate_of_process(&capture->profile, ranking,
							first->process.pid),
		};
	*first = (struct snapshot){};
	add_others(drawn, &candidates);
	vector_free(&candidates);
	if (!drawn->count)
		return FAILED;
	array_sort(drawn->at + 1, drawn->count - 1, sizeof(*drawn->at), by_weight);
	cut_frames(drawn);
	vector_for_each(process, drawn) {
		const struct profile_member *member = profile_member(&capture->profile,
								     process->snapshot.process.pid);

		process->is_at_end = capture->profile.is_of_command && !capture->command &&
				     process->snapshot.process.pid == capture->profile.process.pid;
		process->has_ended = (member && member->has_ended) || process->is_at_end;
		vector_for_each(vma, &process->snapshot.vmas) {
			if (vma_is_shared_object(vma))
				vma_index_add(&drawn->shared, vma, process->snapshot.process.pid,
					      NULL);
		}
	}
	drawn->objects = vma_index_by_object(&drawn->shared, NULL);
	return 0;
}

void drawn_free(struct drawn *drawn)
{
	vector_for_each(process, drawn)
		snapshot_free(&process->snapshot);
	vector_free(drawn);
	vector_free(&drawn->shared);
	vector_free(&drawn->objects);
}

const struct drawn_process *drawn_find(const struct drawn *drawn, pid_t pid)
{
	vector_for_each(process, drawn) {
		if (process->snapshot.process.pid == pid)
			return process;
	}
	return NULL;
}

/* A snapshot may be from before the end, when a VMA that was unmapped later was still there. */
bool drawn_has_vma(const struct drawn *drawn, const struct vma_profile *vma_profile)
{
	const struct drawn_process *process = drawn_find(drawn, vma_profile->pid);
	const struct vma *wanted = &vma_profile->vma, *vma;
	size_t index;

	if (!process)
		return false;
	index = vector_seek(&process->snapshot.vmas, wanted->start);
	if (index == process->snapshot.vmas.count)
		return false;
	vma = &process->snapshot.vmas.at[index];
	if (vma->start >= wanted->end || vma->inode != wanted->inode)
		return false;
	return vma_profile->presence == VMA_MAPPED || process->has_ended ||
	       (vma->start == wanted->start && vma->end == wanted->end);
}
