// SPDX-License-Identifier: GPL-2.0-only
#include "label/label.h"

#include <string.h>

#include "label/detectors.h"

/* glibc's M_MMAP_THRESHOLD starts here, and no other block is smaller. */
#define SMALLEST_BLOCK (128 << 10)
/* In a VMA of at least 1M, a block is looked for in this many pages after the last one. */
#define SEARCHED_PAGES 8
/* After that it is looked for at a few multiples of this, where a malloc arena can start. */
#define ARENA_ALIGNMENT (64ULL << 20)
#define SEARCHED_ARENAS 2
/* So many pages are tested, to tell what a VMA holds. */
#define SAMPLED_PAGES 16
/* Threads can change their names without any VMA changing. */
#define RENAME_SECONDS 1

/* The result of the last call for a process. */
struct memo {
	pid_t pid;
	u64 start_time;
	double time;
	struct runtimes runtimes;
	VECTOR(struct vma) vmas; /* without their names */
};

static struct memo *memo_of(const struct process *process)
{
	static struct memo memos[4096];
	struct memo *memo = &memos[process->pid % ARRAY_SIZE(memos)];

	if (memo->pid != process->pid || memo->start_time != process->start_time) {
		vector_free(&memo->vmas);
		*memo = (struct memo){ .pid = process->pid, .start_time = process->start_time };
	}
	return memo;
}

static void remember(struct memo *memo, const struct vmas *vmas)
{
	memo->time = clock_now();
	memo->vmas.count = 0;
	vector_for_each(vma, vmas) {
		struct vma *copy = vector_add(&memo->vmas);

		*copy = *vma;
		copy->name = NULL;
	}
}

/* Gives each VMA its last label, or that of its name. Returns whether any VMA is new. */
static bool recall(const struct memo *memo, struct labeller *labeller)
{
	bool has_new = false;

	vector_for_each(vma, labeller->vmas) {
		const struct vma *old = vector_find(&memo->vmas, vma->start);
		bool is_same = old && old->start == vma->start && old->end == vma->end &&
			       old->access == vma->access && old->inode == vma->inode;

		vma->label = is_same && old->label.kind != KIND_ANONYMOUS ? old->label :
									    vma_label(vma);
		labeller_claims(labeller, vma)->is_unchanged = is_same;
		has_new |= !is_same;
	}
	return has_new;
}

static u64 claim_block(struct labeller *labeller, struct runtimes found, u64 start)
{
	for_each_runtime(entry, found) {
		u64 end = entry->claim_block ? entry->claim_block(labeller, start) : 0;

		if (end)
			return end;
	}
	return 0;
}

/* One VMA may hold many blocks, of several allocators, with small mappings between them. */
static void label_blocks(struct labeller *labeller, struct runtimes found, const struct vma *vma)
{
	int pages = vma_size(vma) >= 1 << 20 ? SEARCHED_PAGES : 1, misses = 0;
	u64 at = vma->start + labeller_claims(labeller, vma)->known_bytes;

	while (at < vma->end && vma_is_claimable(vma) && misses < pages + SEARCHED_ARENAS) {
		u64 end = claim_block(labeller, found, at);

		misses = end ? 0 : misses + 1;
		at = end ?: ALIGN_UP(at + 1, misses < pages ? PAGE_BYTES : ARENA_ALIGNMENT);
	}
}

/* Most of the sample that is resident must agree. */
static bool has_pages(struct labeller *labeller, const struct vma *vma,
		      const struct memory_shape *shape)
{
	u64 step = ALIGN_UP(vma_size(vma) / SAMPLED_PAGES, shape->alignment), word;
	int votes = 0;

	for (u64 at = ALIGN_UP(vma->start, shape->alignment); at < vma->end; at += step) {
		if (!peek_read(labeller->peek, at, &word, sizeof(word)))
			votes += shape->is_page(labeller, at) ? 1 : -1;
	}
	return votes > 0;
}

static void label_shape(struct labeller *labeller, const struct memory_shape *shape, bool by_pages)
{
	if (!shape->kind || by_pages != !!shape->is_page)
		return;
	vector_for_each(vma, labeller->vmas) {
		if (vma->label.kind != KIND_ANONYMOUS || !vma_is_data(vma) ||
		    vma_size(vma) < shape->least_bytes ||
		    vma_size(vma) > (shape->most_bytes ?: UINT64_MAX))
			continue;
		if (!by_pages &&
		    (vma->start % shape->alignment == 0 || vma->end % shape->alignment == 0))
			labeller_guess(labeller, vma, shape->kind, shape->text);
		else if (by_pages && has_pages(labeller, vma, shape))
			labeller_claim(labeller, vma->start, vma->end, shape->kind, shape->text);
	}
}

/* "Valkey data in jemalloc" */
static void name_heap(struct labeller *labeller, const char *heap_text)
{
	vector_for_each(vma, labeller->vmas) {
		__autofree char *text = NULL;

		if (!(1ULL << vma->label.kind & (KIND(JEMALLOC) | KIND(MIMALLOC) | KIND(TCMALLOC))))
			continue;
		text = string_format("%s in %s", heap_text, vma_kind_name(vma->label.kind));
		vma->label.text = string_intern(text);
	}
}

/* What is certain goes first, so that less memory is read and less is left to guess. */
static void label_all(struct labeller *labeller, struct runtimes found)
{
	files_label(labeller);
	for_each_runtime(entry, found) {
		if (entry->label)
			entry->label(labeller);
		label_shape(labeller, &entry->shape, true);
	}
	stacks_label_live(labeller);
	if (runtimes_malloc(found))
		stacks_label_unused(labeller);
	/* Guest RAM is never read. */
	vector_for_each(vma, labeller->vmas) {
		if (vma->label.kind != KIND_GUEST_RAM &&
		    !labeller_claims(labeller, vma)->is_unchanged && vma_is_claimable(vma) &&
		    labeller_is_data(labeller, vma->start, SMALLEST_BLOCK))
			label_blocks(labeller, found, vma);
	}
	stacks_label_guards(labeller);
	for_each_runtime(entry, found)
		label_shape(labeller, &entry->shape, false);
	for_each_runtime(entry, found) {
		if (entry->heap_text) {
			name_heap(labeller, entry->heap_text);
			break;
		}
	}
}

struct runtimes label_vmas(const struct process *process, struct vmas *vmas)
{
	struct labeller labeller = {
		.process = process,
		.vmas = vmas,
		.claims = zalloc(vmas->count, sizeof(struct claims)),
		.peek = peek_new(process, vmas),
	};
	struct memo *memo = memo_of(process);

	if (recall(memo, &labeller)) {
		/* A zombie has no executable to look at, so what that showed before still holds. */
		u64 before = process_has_exited(process) ? memo->runtimes.bits : 0;

		memo->runtimes.bits = runtimes_find(process, vmas).bits | before;
		label_all(&labeller, memo->runtimes);
		remember(memo, vmas);
	} else if (clock_now() - memo->time > RENAME_SECONDS) {
		stacks_label_live(&labeller);
		remember(memo, vmas);
	}
	peek_free(labeller.peek);
	free(labeller.claims);
	return memo->runtimes;
}
