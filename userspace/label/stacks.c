// SPDX-License-Identifier: GPL-2.0-only
/* Thread stacks and their guards. */
#include "label/detectors.h"

#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "util/files.h"

/* glibc keeps a thread's struct pthread at the top of its stack. These are for x86-64. */
#define PTHREAD_ALIGNMENT 64
#define PTHREAD_SELF 0x10
#define PTHREAD_TID 0x2d0
#define PTHREAD_MOST_BYTES 0xa00
#define SMALLEST_STACK (16 << 10)
#define LARGEST_GUARD (1 << 20)

/*
 * Given an address in a struct pthread, finds stackblock and stackblock_size. Their offset
 * depends on the version, but no other address and size describe a range that ends just above.
 */
static struct span stack_around(struct labeller *labeller, u64 inside)
{
	for (u64 at = inside & ~7ULL; at < inside + PTHREAD_MOST_BYTES; at += 8) {
		u64 pair[2];

		if (peek_read(labeller->peek, at, pair, sizeof(pair)))
			break;
		if (pair[0] < inside && pair[1] >= SMALLEST_STACK && pair[1] < pair[0] &&
		    pair[0] + pair[1] - at < 2 * PAGE_BYTES && vmas_find(labeller->vmas, pair[0]))
			return (struct span){ pair[0], pair[0] + pair[1] };
	}
	return (struct span){};
}

static bool has_guard(const struct labeller *labeller, const struct vma *vma)
{
	const struct vma *below = labeller_below(labeller, vma);

	return below && !below->inode && !vma_is_accessible(below);
}

/* The range includes the guard, which is left out. */
static void claim_stack(struct labeller *labeller, struct span stack, const char *text)
{
	const struct vma *first = vmas_find(labeller->vmas, stack.start);

	while (first && !vma_is_accessible(first)) {
		stack.start = first->end;
		first = labeller_above(labeller, first);
	}
	labeller_claim(labeller, stack.start, stack.end, KIND_THREAD_STACK, text);
}

static const char *text_for_thread(pid_t id)
{
	char name[PROCESS_NAME_MAX], text[sizeof(name) + 16];

	file_read_or_empty(name, sizeof(name), "/proc/%d/comm", id);
	snprintf(text, sizeof(text), "stack of %s", *name ? name : "an exited thread");
	return string_intern(text);
}

/* glibc registers a robust list in each struct pthread, which finds running threads too. */
static void label_thread(pid_t id, void *data)
{
	struct labeller *labeller = data;
	struct span stack = {};
	u64 head = 0, length;
	struct vma *vma;

	if (id == labeller->process->pid)
		return;
	syscall(SYS_get_robust_list, id, &head, &length);
	vma = (struct vma *)vmas_find(labeller->vmas, head ?: process_thread_stack_pointer(id));
	if (!vma)
		return;
	if (labeller_claims(labeller, vma)->is_unchanged && vma->label.kind == KIND_THREAD_STACK) {
		if (strcmp(vma->label.text, vma_kind_plural(KIND_THREAD_STACK)) != 0)
			vma->label.text = text_for_thread(id);
		return;
	}
	if (head && vma_is_claimable(vma))
		stack = stack_around(labeller, head);
	if (stack.end)
		claim_stack(labeller, stack, text_for_thread(id));
	else if (has_guard(labeller, vma))
		labeller_guess(labeller, vma, KIND_THREAD_STACK, text_for_thread(id));
}

void stacks_label_live(struct labeller *labeller)
{
	if (labeller->process->threads > 1 && proc_is_ours())
		process_for_each_thread(labeller->process, label_thread, labeller);
}

/* A struct pthread starts with the TCB, which points to itself twice. */
static u64 find_pthread(struct labeller *labeller, const struct vma *vma)
{
	for (u64 at = vma->end - PAGE_BYTES; at < vma->end; at += PTHREAD_ALIGNMENT) {
		if (peek_word(labeller->peek, at) == at &&
		    peek_word(labeller->peek, at + PTHREAD_SELF) == at)
			return at;
	}
	return 0;
}

/* glibc keeps the stacks of exited threads for reuse, and a child inherits its parent's. */
void stacks_label_unused(struct labeller *labeller)
{
	vector_for_each(vma, labeller->vmas) {
		const struct claims *claims = labeller_claims(labeller, vma);
		u64 pthread;
		pid_t tid;

		if (!vma_is_claimable(vma) || claims->is_unchanged || claims->bytes ||
		    vma_size(vma) < SMALLEST_STACK || !has_guard(labeller, vma))
			continue;
		pthread = find_pthread(labeller, vma);
		if (!pthread || peek_read(labeller->peek, pthread + PTHREAD_TID, &tid, sizeof(tid)))
			continue;
		claim_stack(labeller, stack_around(labeller, pthread + PTHREAD_TID),
			    tid > 0 ? "thread stack" : "unused thread stack");
	}
}

void stacks_label_guards(struct labeller *labeller)
{
	vector_for_each(vma, labeller->vmas) {
		const struct vma *guard = labeller_below(labeller, vma);

		if (vma->label.kind == KIND_THREAD_STACK && has_guard(labeller, vma) &&
		    vma_size(guard) <= LARGEST_GUARD)
			labeller_claim(labeller, guard->start, guard->end, KIND_GUARD,
				       "stack guard");
	}
}
