// SPDX-License-Identifier: GPL-2.0-only
/* Where each kind of stall begins and ends. measure/stalls/hooks.c says what these attach to. */
#include "fault_waits.bpf.h"
#include "mmap_lock.bpf.h"
#include "shootdowns.bpf.h"

#define CLONE_VM 0x100

char LICENSE[] SEC("license") = "GPL";

enum compact_result {
	COMPACT_SKIPPED = 1
};

#define BEGIN_AT(type, name, kind)                 \
	SEC(type)                                  \
	int name(void *ctx)                        \
	{                                          \
		begin_wait(tracked_waits(), kind); \
		return 0;                          \
	}

#define END_AT(type, name, kind, ...)                                                         \
	SEC(type)                                                                             \
	int name(void *ctx)                                                                   \
	{                                                                                     \
		return end_own_wait(current_waits(), kind, &(struct culprit){ __VA_ARGS__ }); \
	}

/* clang-format off */
BEGIN_AT("fentry", begin_compaction, STALL_COMPACTION)
BEGIN_AT("raw_tp", begin_zone_compaction, STALL_COMPACTION)
END_AT("raw_tp", end_zone_compaction, STALL_COMPACTION)
BEGIN_AT("raw_tp", begin_reclaim, STALL_RECLAIM)
END_AT("raw_tp", end_reclaim, STALL_RECLAIM)
END_AT("raw_tp", end_cgroup_reclaim, STALL_RECLAIM, .is_at_limit = true)
END_AT("fexit", end_throttle, STALL_THROTTLE, .is_at_limit = true)
BEGIN_AT("fentry", begin_shootdown, STALL_SHOOTDOWN)
END_AT("fexit", end_shootdown, STALL_SHOOTDOWN)
BEGIN_AT("fentry", begin_collapse, STALL_COLLAPSE)
END_AT("fexit", end_collapse, STALL_COLLAPSE)
/* clang-format on */

/* Of try_to_compact_pages(). Like compact_stall, this leaves out a call that found nothing to try. */
SEC("fexit")
int end_compaction(__u64 *args)
{
	struct thread_waits *waits = current_waits();

	if (waits && (__u32)args[6] == bpf_core_enum_value(enum compact_result, COMPACT_SKIPPED))
		waits->open &= ~BIT(STALL_COMPACTION);
	return end_own_wait(waits, STALL_COMPACTION, &(struct culprit){});
}

SEC("fentry")
int begin_throttle(void *ctx)
{
	if (READ(current_task(), memcg_nr_pages_over_high))
		begin_wait(tracked_waits(), STALL_THROTTLE);
	return 0;
}

/* Threads and vfork() copy no tables. */
SEC("fentry")
int begin_fork(__u64 *args)
{
	struct kernel_clone_args *clone = (void *)args[0];

	if (!(clone->flags & CLONE_VM))
		begin_wait(tracked_waits(), STALL_FORK);
	return 0;
}

/* With no fentry, a fork begins where dup_mmap() asks for the lock. */
SEC("raw_tp")
int begin_fork_at_lock(__u64 *args)
{
	__u32 call = BPF_CORE_READ(task_regs(current_task()), orig_ax);
	struct thread_waits *waits;

	if (call != __NR_clone && call != __NR_clone3 && call != __NR_fork)
		return 0;
	waits = is_own_mm(args[0]) ? tracked_waits() : NULL;
	if (waits && !(waits->open & BIT(STALL_FAULT))) {
		waits->open = 0;
		begin_wait(waits, STALL_FORK);
	}
	return 0;
}

/* The child has not run yet, so its tables are those that were copied. */
SEC("raw_tp")
int end_fork(__u64 *args)
{
	struct mm_struct *mm = BPF_CORE_READ((struct task_struct *)args[1], mm);
	struct culprit culprit = { .table_bytes = BPF_CORE_READ(mm, pgtables_bytes.counter) };
	struct thread_waits *waits = current_waits();

	if (waits && is_own_mm((__u64)mm))
		waits->open &= ~BIT(STALL_FORK);
	return end_own_wait(waits, STALL_FORK, &culprit);
}

SEC("fexit")
int forget_failed_fork(void *ctx)
{
	struct thread_waits *waits = current_waits();

	if (waits)
		waits->open &= ~BIT(STALL_FORK);
	return 0;
}

SEC("raw_tp")
int forget_thread(void *ctx)
{
	__u64 id = bpf_get_current_pid_tgid();

	bpf_map_delete_elem(&waiters, &id);
	return 0;
}
