/* SPDX-License-Identifier: GPL-2.0-only */
/* Copies the registers and the stack of the current task, for the tool to unwind. */
#ifndef BPF_STACKS_BPF_H
#define BPF_STACKS_BPF_H

#include "stacks.h"
#include "vmas.bpf.h"

#define PF_FORKNOEXEC 0x00000040
#define X86_PF_INSTR 0x10
#define MOST_PACE_SHIFT 40
/* What is copied of a stack whose top is unknown, such as a coroutine's. */
#define USUAL_STACK_BYTES (16 << 10)
#define DEEPEST_STACK (64ULL << 20)

/* The tool sizes it if stacks are wanted, and polls it. */
struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, PAGE);
} stack_ring SEC(".maps");

/*
 * Picks something of so many units with a chance of units / 2^shift. Returns 0, or else how many
 * units the pick stands for. CPUs may race here, which only blurs the pace.
 */
static __always_inline __u64 pick(enum paced what, __u64 units)
{
	struct pace *pace = &state.paces[what];
	__u64 period = 1ULL << pace->shift;

	if (units < period && (bpf_get_prandom_u32() & (period - 1)) >= units)
		return 0;
	if (++pace->picks >= PICKS_PER_STEP && pace->shift < MOST_PACE_SHIFT) {
		pace->shift++;
		pace->picks = 0;
	}
	return units < period ? period : units;
}

#define WHAT(kind, detail) ((kind) << 16 | (detail))

static __always_inline void fill_head(struct record_head *head, __u32 what, __u64 start, __u64 end)
{
	struct task_struct *task = current_task();

	*head = (struct record_head){ what >> 16, what, local_pid(task), local_id(task) };
	if (READ(task, flags) & PF_FORKNOEXEC)
		head->parent = local_pid(READ(task, real_parent));
	head->start = start;
	head->end = end;
}

static __always_inline void send_record(void *record, __u64 size)
{
	if (bpf_ringbuf_output(&stack_ring, record, size, BPF_RB_NO_WAKEUP))
		state.overflows[OVERFLOW_STACKS] = true;
}

/* The main thread's stack ends at start_stack, and another's at its thread-local storage. */
static __always_inline __u64 stack_bytes(struct task_struct *task, __u64 from)
{
	__u64 main = BPF_CORE_READ(task, mm, start_stack) - from;
	__u64 other = BPF_CORE_READ(task, thread.fsbase) - from;
	__u64 bytes = main < other ? main : other;

	return bytes < DEEPEST_STACK ? bytes + 1 : USUAL_STACK_BYTES;
}

/* The verifier must know the size of a reservation, so there are a few. */
static __always_inline int copy_stack(const struct record_head *head, __u64 from, __u64 bytes,
				      const __u64 room)
{
	struct stack_record *record = bpf_ringbuf_reserve(&stack_ring, sizeof(*record) + room, 0);

	if (!record)
		return 0;
	record->head = *head;
	bpf_probe_read_kernel(&record->registers, sizeof(record->registers),
			      task_regs(current_task()));
	record->size = 0;
	for (__u64 at = 0; at < room && at < bytes; at += PAGE) {
		bpf_probe_read_user(record->pages + at, PAGE, (void *)from + at);
		record->size += PAGE;
	}
	bpf_ringbuf_submit(record, BPF_RB_NO_WAKEUP);
	return 1;
}

/* Samples leave room for calls, and those for the records that have no stack. */
static __always_inline bool has_room(__u32 what)
{
	return bpf_ringbuf_query(&stack_ring, BPF_RB_AVAIL_DATA) <
	       STACK_RING_BYTES / 8 * (what >> 16 == RECORD_CALL ? 7 : 5);
}

/* Returns whether it did. This is global, as are others, to be verified only once. */
__noinline int send_stack(__u32 what, __u64 start, __u64 end, __u64 ip, __u64 weight)
{
	struct task_struct *task = current_task();
	struct record_head head;
	__u64 from, bytes;

	if (!settings.takes_stacks || READ(task, flags) & (PF_EXITING | PF_IO_WORKER) ||
	    !has_room(what))
		return 0;
	fill_head(&head, what, start, end);
	head.ip = ip;
	head.weight = weight;
	from = BPF_CORE_READ(task_regs(task), sp) & -PAGE;
	bytes = stack_bytes(task, from);
	if (bytes <= 2 * PAGE)
		return copy_stack(&head, from, bytes, 2 * PAGE);
	if (bytes <= USUAL_STACK_BYTES)
		return copy_stack(&head, from, bytes, USUAL_STACK_BYTES);
	if (bytes <= MOST_STACK_BYTES / 2)
		return copy_stack(&head, from, bytes, MOST_STACK_BYTES / 2);
	return copy_stack(&head, from, bytes, MOST_STACK_BYTES);
}

/* For a fault on an instruction. Interrupts are off. */
__noinline int send_code(__u64 address)
{
	struct found_vma found = {};
	struct code_record record;

	if (!settings.takes_stacks || !find_vma(address, &found))
		return 0;
	fill_head(&record.head, WHAT(RECORD_CODE, 0), address, address);
	record.head.detail = (__u64)BPF_CORE_READ(current_task(), mm, context.vdso) ==
			     found.vma.start;
	record.vma = found.vma;
	record.file = found.file;
	send_record(&record, sizeof(record));
	return 0;
}

#endif
