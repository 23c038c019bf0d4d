/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Times page faults: from their tracepoint to the perf event that mm_account_fault() raises, which
 * needs no fentry, and has all tries and the wait for the lock in between.
 */
#ifndef BPF_FAULT_WAITS_BPF_H
#define BPF_FAULT_WAITS_BPF_H

#include <linux/bpf_perf_event.h>

#include "module/geometry.h"
#include "waits.bpf.h"

#define X86_PF_PROT 0x1
#define X86_PF_WRITE 0x2
#define SIGBUS 7
#define SIGSEGV 11
#define VM_READ 0x1
#define VM_WRITE 0x2
#define VM_SHARED 0x8

/* A quicker fault has not cleared 2M, so its tables are not looked at. */
#define LEAST_HUGE_FAULT_NS 8000

/* The flags of the VMA, or 0. Interrupts are off. */
__noinline int flags_at(__u64 address)
{
	struct found_vma found = {};

	return find_vma(address, &found) ? found.vma.vm_flags : 0;
}

static __always_inline void count_skipped(const struct thread_waits *waits, int count)
{
	struct stall_totals *sums = this_cpu(&totals);

	if (sums && waits->fault_kind == STALL_COPY)
		sums->of[STALL_COPY].skipped += count;
	else if (sums)
		sums->of[STALL_FAULT].skipped += count;
}

static __always_inline int begin_fault(struct thread_waits *waits, __u64 address, __u64 error)
{
	if (settings.takes_stacks && error & X86_PF_INSTR)
		send_code(address);
	waits->address = address;
	waits->fault_kind = STALL_FAULT;
	/* A write to a shared mapping only makes the page dirty. */
	if (error & X86_PF_PROT && error & X86_PF_WRITE && !(flags_at(address) & VM_SHARED))
		waits->fault_kind = STALL_COPY;
	waits->is_skipped = stalls.skips_faults;
	if (!waits->is_skipped) {
		begin_wait(waits, STALL_FAULT);
		return 0;
	}
	waits->of[STALL_FAULT].began_ns = bpf_ktime_get_ns();
	count_skipped(waits, 1);
	return 0;
}

SEC("raw_tp")
int on_user_fault(__u64 *args)
{
	struct thread_waits *waits = tracked_waits();

	if (!waits)
		return 0;
	waits->open = 0;
	waits->fault_call = 0;
	return begin_fault(waits, args[0], args[2]);
}

/* One that is refused has no end, so it must not begin. */
SEC("raw_tp")
int on_kernel_fault(__u64 *args)
{
	struct thread_waits *waits = tracked_waits();

	if (!waits || has_faults_disabled(current_task()) ||
	    !(flags_at(args[0]) & (args[2] & X86_PF_WRITE ? VM_WRITE : VM_READ)))
		return 0;
	waits->open &= ~BIT(STALL_FAULT);
	waits->fault_call = current_call();
	return begin_fault(waits, args[0], args[2]);
}

/* It takes no lock: a table that has just been freed can only give the fault the wrong kind. */
static __noinline bool is_huge(__u64 address)
{
	__u64 table = (__u64)BPF_CORE_READ(current_address(), mm, pgd);

	for (__u32 level = PW_MAX_LEVELS; level > PW_PTE; level--) {
		__u64 raw;

		if (level > stalls.levels)
			continue;
		raw = peek(table + sizeof(raw) * pw_index(address, level));
		if (!pw_is_table(raw, level))
			return raw & PW_BIT_PRESENT;
		table = stalls.direct_map + (raw & stalls.frame_mask);
	}
	return false;
}

/* A major fault is timed even if it was skipped, but only since the last wait within it. */
static __always_inline void reopen_fault(struct thread_waits *waits)
{
	__u64 began = waits->of[STALL_FAULT].began_ns;

	count_skipped(waits, -waits->is_skipped);
	begin_wait(waits, STALL_FAULT);
	waits->of[STALL_FAULT].began_ns = began > waits->ended_ns ? began : waits->ended_ns;
}

static __always_inline int end_fault(__u64 address, bool is_major)
{
	struct thread_waits *waits = current_waits();
	__u64 ns;

	if (!waits || waits->address != address)
		return 0;
	if (is_major && !(waits->open & BIT(STALL_FAULT)))
		reopen_fault(waits);
	if (!(waits->open & BIT(STALL_FAULT)))
		return 0;
	ns = close_wait(waits, STALL_FAULT);
	if (is_major)
		waits->fault_kind = STALL_MAJOR_FAULT;
	else if (waits->fault_kind == STALL_FAULT && ns >= LEAST_HUGE_FAULT_NS && is_huge(address))
		waits->fault_kind = STALL_HUGE_FAULT;
	end_wait(waits, STALL_FAULT, waits->fault_kind, ns, NULL);
	return 0;
}

/* With a signal pending, a fault that has slept returns with no event, as does one that fails. */
SEC("raw_tp")
int end_at_signal(__u64 *args)
{
	struct thread_waits *waits = current_waits();
	int number = args[0];

	if (!waits)
		return 0;
	waits->open &= BIT(STALL_FAULT);
	if (waits->open && !waits->fault_call && number != SIGSEGV && number != SIGBUS)
		end_fault(waits->address, true);
	waits->open = 0;
	return 0;
}

SEC("perf_event")
int end_minor_fault(struct bpf_perf_event_data *ctx)
{
	return end_fault(ctx->addr, false);
}

SEC("perf_event")
int end_major_fault(struct bpf_perf_event_data *ctx)
{
	return end_fault(ctx->addr, true);
}

#endif
