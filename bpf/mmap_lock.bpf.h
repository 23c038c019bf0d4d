/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Waits for the mmap lock, and who held it. contention_begin would miss a writer that spins.
 *
 * rwsem->owner names a writer, but of readers only the last to come, who may have gone. So the
 * holder is the task that wakes the waiter. One that spun is not woken, and has the first owner.
 */
#ifndef BPF_MMAP_LOCK_BPF_H
#define BPF_MMAP_LOCK_BPF_H

#include "waits.bpf.h"

#define RWSEM_READER_OWNED 1UL
#define RWSEM_OWNER_FLAGS 7UL
/* Sharing the lock with other readers takes far less. */
#define LEAST_LOCK_WAIT_NS 2000

static __always_inline bool is_own_mm(__u64 mm)
{
	return mm == (__u64)BPF_CORE_READ(current_address(), mm);
}

static __always_inline int begin_lock_wait(__u64 mm)
{
	struct thread_waits *waits = is_own_mm(mm) ? tracked_waits() : NULL;
	__u64 owner;

	if (!waits)
		return 0;
	__sync_fetch_and_add(&stalls.lock_waiters, 1);
	begin_wait(waits, STALL_MMAP_LOCK);
	owner = BPF_CORE_READ((struct mm_struct *)mm, mmap_lock.owner.counter);
	waits->holder = (struct culprit){ .is_guess = owner & RWSEM_READER_OWNED };
	owner &= ~RWSEM_OWNER_FLAGS;
	if (owner && owner != waits->task)
		describe((void *)owner, mm, &waits->holder);
	return 0;
}

/* NULL unless the task is waiting for the lock. */
static __always_inline struct thread_waits *lock_wait_of(struct task_struct *task)
{
	struct thread_waits *waits;
	__u64 id;

	if (!stalls.lock_waiters || !stalls.is_on)
		return NULL;
	id = (__u64)BPF_CORE_READ(task, tgid) << 32 | BPF_CORE_READ(task, pid);
	waits = bpf_map_lookup_elem(&waiters, &id);
	return waits && waits->open & BIT(STALL_MMAP_LOCK) ? waits : NULL;
}

static __always_inline void end_lock_wait_of(struct thread_waits *waits)
{
	__u64 ns = close_wait(waits, STALL_MMAP_LOCK);

	__sync_fetch_and_add(&stalls.lock_waiters, -1);
	waits->is_for_vma = false;
	if (ns < LEAST_LOCK_WAIT_NS)
		return;
	waits->got_lock_ns = waits->ended_ns;
	end_wait(waits, STALL_MMAP_LOCK, STALL_MMAP_LOCK, ns, &waits->holder);
}

static __always_inline int end_lock_wait(__u64 mm)
{
	struct thread_waits *waits = lock_wait_of(current_address());

	if (waits && is_own_mm(mm))
		end_lock_wait_of(waits);
	return 0;
}

static __always_inline __u64 mm_of_rwsem(__u64 *args)
{
	return peek((__u64)args) - bpf_core_field_offset(struct mm_struct, mmap_lock);
}

/* Of the rwsem's slow paths. A program can trace only one function. */
#define LOCK_PROGRAMS(side)                                \
	SEC("fentry")                                      \
	int begin_##side##_lock(__u64 *args)               \
	{                                                  \
		return begin_lock_wait(mm_of_rwsem(args)); \
	}                                                  \
	SEC("fexit")                                       \
	int end_##side##_lock(__u64 *args)                 \
	{                                                  \
		return end_lock_wait(mm_of_rwsem(args));   \
	}

/* clang-format off */
LOCK_PROGRAMS(read)
LOCK_PROGRAMS(write)
/* clang-format on */

/* These two run each time that the lock is taken, and before Linux 6.13 that is dear. */
SEC("raw_tp")
int begin_any_lock(__u64 *args)
{
	struct mm_struct *mm = (void *)args[0];

	return BPF_CORE_READ(mm, mmap_lock.count.counter) ? begin_lock_wait(args[0]) : 0;
}

SEC("raw_tp")
int end_any_lock(__u64 *args)
{
	return end_lock_wait(args[0]);
}

/*
 * A writer that has the mmap lock must then wait for the readers of a VMA, as smaps is in the newest
 * kernels. That wait has no tracepoint, but from Linux 6.15 on the mm names the task that is in it.
 */
SEC("raw_tp")
int on_switch(__u64 *args)
{
	struct thread_waits *waits = lock_wait_of((void *)args[2]);
	struct task_struct *task = current_task();
	struct mm_struct *mm = READ(task, mm);

	if (waits && waits->is_for_vma) {
		/* The kernel adds this wait for a CPU to run_delay only after the switch. */
		if (waits->woken_ns)
			waits->run_delay -= bpf_ktime_get_ns() - waits->woken_ns;
		end_lock_wait_of(waits);
	}
	if (!bpf_core_field_exists(mm->vma_writer_wait) || !mm || !READ(mm, vma_writer_wait.task) ||
	    (__u64)BPF_CORE_READ(mm, vma_writer_wait.task) != args[1])
		return 0;
	/* One that is preempted, or was woken before it could sleep, waits only for a CPU. */
	if (args[0] || !args[3])
		return 0;
	waits = tracked_waits();
	if (!waits)
		return 0;
	__sync_fetch_and_add(&stalls.lock_waiters, 1);
	begin_wait(waits, STALL_MMAP_LOCK);
	waits->holder = (struct culprit){};
	waits->is_for_vma = true;
	waits->woken_ns = 0;
	return 0;
}

/* A waiter may wake others too, and is then no holder. */
SEC("raw_tp")
int on_waking(__u64 *args)
{
	struct task_struct *task = (void *)args[0];
	struct thread_waits *waits = lock_wait_of(task), *own;
	__u64 began;

	if (!waits)
		return 0;
	waits->woken_ns = bpf_ktime_get_ns();
	own = current_waits();
	began = waits->of[STALL_MMAP_LOCK].began_ns;
	if (own && own->open & BIT(STALL_MMAP_LOCK))
		return 0;
	/* If this task was only ahead in the queue for most of that wait, it passes the blame on. */
	if (own && own->holder.relation && own->holder.thread.tid != waits->tid &&
	    own->got_lock_ns > began + (waits->woken_ns - began) / 2) {
		waits->holder = own->holder;
		return 0;
	}
	waits->holder = (struct culprit){};
	describe(current_address(), (__u64)BPF_CORE_READ(task, mm), &waits->holder);
	return 0;
}

#endif
