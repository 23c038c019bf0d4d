/* SPDX-License-Identifier: GPL-2.0-only */
/* Counts TLB flushes, and charges those that a thread causes to what it was doing. */
#ifndef BPF_FLUSHES_BPF_H
#define BPF_FLUSHES_BPF_H

#include "context.bpf.h"
#include "counting.bpf.h"

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_FLUSH_CAUSES);
	__type(key, struct flush_cause);
	__type(value, struct flush_counts);
} flush_causes SEC(".maps");

static void charge_flush(struct task_struct *task, __u32 pid, bool is_sent)
{
	struct flush_cause cause = { .pid = pid, .tid = local_id(task) };
	struct flush_counts *counts, none = {};

	find_context(task, task_regs(task), &cause);
	counts = bpf_map_lookup_elem(&flush_causes, &cause);
	if (!counts) {
		bpf_map_update_elem(&flush_causes, &cause, &none, BPF_NOEXIST);
		counts = bpf_map_lookup_elem(&flush_causes, &cause);
	}
	if (!counts)
		return;
	bpf_get_current_comm(counts->name, sizeof(counts->name));
	counts->sent += is_sent;
	counts->local += !is_sent;
}

/* switch_mm_irqs_off() flushes before current changes, but after the slice and rq->curr have. */
static __always_inline bool switches_to_target(void)
{
	struct task_struct *task = current_task();
	struct cpu_slice *slice;

	if (!IS_PORTABLE && bpf_core_field_exists(task->se.cfs_rq) && !state.has_slices)
		return tracked_pid(task->se.cfs_rq->rq->curr);
	slice = this_cpu(&cpu_slices);
	return slice && slice->pid;
}

static __always_inline void count_switch_flush(void)
{
	struct totals *sums = switches_to_target() ? this_cpu(&totals) : NULL;

	/* Interrupts are off. */
	if (sums)
		sums->flushes[FLUSH_TASK_SWITCH]++;
}

static void count_flush(__u64 reason)
{
	struct task_struct *task = current_task();
	struct totals *sums = this_cpu(&totals);
	__u32 pid = tracked_pid(task);

	if (!sums || !pid || reason >= FLUSH_REASONS)
		return;
	__sync_fetch_and_add(&sums->flushes[reason], 1);
	if (reason != FLUSH_RECEIVED)
		charge_flush(task, pid, reason == FLUSH_SENT);
}

SEC("raw_tp/tlb_flush")
int on_flush(struct bpf_raw_tracepoint_args *ctx)
{
	__u64 reason = (__u32)ctx->args[0], pages = ctx->args[1];

	if (!state.counted_events)
		return 0;
	/* With PCID, switches that flush nothing are traced too, with 0 pages. */
	if (reason != FLUSH_TASK_SWITCH)
		count_flush(reason);
	else if (pages)
		count_switch_flush();
	return 0;
}

#endif
