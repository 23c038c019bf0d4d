/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Times shootdowns where there is no fentry. Nothing is traced when the sender stops spinning, so
 * the last CPU to answer ends the wait for it. The kernels of the portable build lack the tracepoints.
 */
#ifndef BPF_SHOOTDOWNS_BPF_H
#define BPF_SHOOTDOWNS_BPF_H

#include "waits.bpf.h"

#define CSD_TYPE_MASK 0xf0
#define CSD_TYPE_SYNC 0x10

/* From the address of a csd to its sender's key in waiters. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, 4096);
	__type(key, __u64);
	__type(value, __u64);
} calls SEC(".maps");

/* The calls are queued between the tracepoint of the sending and that of the local flush. */
SEC("raw_tp")
int on_flush(__u64 *args)
{
	__u32 reason = args[0];
	struct thread_waits *waits;

	if (reason == FLUSH_TASK_SWITCH || reason == FLUSH_RECEIVED)
		return 0;
	waits = reason == FLUSH_SENT ? tracked_waits() : current_waits();
	if (waits)
		waits->is_sending = reason == FLUSH_SENT;
	return 0;
}

#ifndef PORTABLE
SEC("raw_tp")
int begin_call(__u64 *args)
{
	__u64 csd = args[3], id = bpf_get_current_pid_tgid();
	struct thread_waits *waits = current_waits();

	if (!waits || !waits->is_sending ||
	    (BPF_CORE_READ((struct __call_single_data *)csd, node.u_flags) & CSD_TYPE_MASK) !=
		    CSD_TYPE_SYNC ||
	    bpf_map_update_elem(&calls, &csd, &id, BPF_ANY))
		return 0;
	__sync_fetch_and_add(&stalls.open_calls, 1);
	if (!(waits->open & BIT(STALL_SHOOTDOWN))) {
		waits->calls = 0;
		begin_wait(waits, STALL_SHOOTDOWN);
	}
	__sync_fetch_and_add(&waits->calls, 1);
	return 0;
}

SEC("raw_tp")
int end_call(__u64 *args)
{
	__u64 csd = args[1], *id = stalls.open_calls ? bpf_map_lookup_elem(&calls, &csd) : NULL;
	struct thread_waits *waits;

	if (!id)
		return 0;
	waits = bpf_map_lookup_elem(&waiters, id);
	bpf_map_delete_elem(&calls, &csd);
	__sync_fetch_and_add(&stalls.open_calls, -1);
	if (!waits || !stalls.is_on || __sync_fetch_and_add(&waits->calls, -1) != 1)
		return 0;
	return end_own_wait(waits, STALL_SHOOTDOWN, &(struct culprit){});
}
#else
SEC("raw_tp")
int begin_call(void *ctx)
{
	return 0;
}

SEC("raw_tp")
int end_call(void *ctx)
{
	return 0;
}
#endif

#endif
