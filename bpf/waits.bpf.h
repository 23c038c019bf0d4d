/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Times waits that may lie within each other. Each nanosecond is summed for the innermost wait
 * alone, and only the outermost sends an event.
 */
#ifndef BPF_WAITS_BPF_H
#define BPF_WAITS_BPF_H

#include "culprits.bpf.h"
#include "stacks.bpf.h"

#define BIT(kind) (1U << (kind))

/* The two builds order the variables of a section differently, so no section has two. */
struct stalls_state stalls SEC(".data.stalls");

/* By bpf_get_current_pid_tgid(). */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_THREADS);
	__type(key, __u64);
	__type(value, struct thread_waits);
} waiters SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct stall_totals);
} totals SEC(".maps");

/* The target's own threads count as one, so that a long run does not fill the map. */
struct cause_key {
	__u32 kind;
	__u32 context;
	__u32 call;
	__u32 is_at_limit;
	__u64 name[2];
};

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_STALL_CAUSES);
	__type(key, struct cause_key);
	__type(value, struct stall_cause);
} causes SEC(".maps");

/* Of struct stall_event. The tool polls it, so that a stall does not also cost a wake-up. */
struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 1 << 20);
} events SEC(".maps");

static const struct thread_waits no_waits;
static const struct stall_cause no_cause;

/* NULL unless the thread has been in a wait. */
static __always_inline struct thread_waits *current_waits(void)
{
	__u64 id = bpf_get_current_pid_tgid();

	return stalls.is_on ? bpf_map_lookup_elem(&waiters, &id) : NULL;
}

static __always_inline struct thread_waits *waits_in(enum stall_kind kind)
{
	struct thread_waits *waits = current_waits();

	return waits && waits->open & BIT(kind) ? waits : NULL;
}

static __noinline struct thread_waits *add_waiter(__u32 pid)
{
	struct task_struct *task = current_task();
	__u64 id = bpf_get_current_pid_tgid();
	struct thread_waits *waits;

	/* Nothing would remove a thread that is exiting. */
	if (READ(task, flags) & PF_EXITING || id >> 32 == state.tool_tgid)
		return NULL;
	bpf_map_update_elem(&waiters, &id, &no_waits, BPF_NOEXIST);
	waits = bpf_map_lookup_elem(&waiters, &id);
	if (!waits) {
		stalls.lacked_threads = true;
		return NULL;
	}
	waits->task = bpf_get_current_task();
	waits->pid = pid;
	waits->tid = local_id(task);
	bpf_get_current_comm(waits->name, sizeof(waits->name));
	return waits;
}

/* NULL unless the thread is the target's. */
static __always_inline struct thread_waits *tracked_waits(void)
{
	struct thread_waits *waits = current_waits();
	__u32 pid;

	if (!stalls.is_on || (waits && !stalls.checks_members))
		return waits;
	pid = tracked_pid(current_task());
	return pid ? waits ?: add_waiter(pid) : NULL;
}

/* A fault that was going on when the event was turned off may never be seen to end. */
static __always_inline void forget_endless_fault(struct thread_waits *waits)
{
	if (waits->of[STALL_FAULT].began_ns < stalls.skipped_at_ns)
		waits->open &= ~BIT(STALL_FAULT);
}

/* Tells most system calls from the one before. It is never 0. */
static __always_inline __u64 current_call(void)
{
	struct pt_regs___kernel *regs = task_regs(current_task());

	return BPF_CORE_READ(regs, ip) << 16 | (__u16)BPF_CORE_READ(regs, orig_ax) << 1 | 1;
}

#define run_delay(read, task) \
	(bpf_core_field_exists((task)->sched_info.run_delay) ? read(task, sched_info.run_delay) : 0)

static __always_inline void begin_wait(struct thread_waits *waits, enum stall_kind kind)
{
	struct task_struct *task = current_task();

	if (!waits)
		return;
	forget_endless_fault(waits);
	/* A fault in a system call has no end if it fails. */
	if (waits->open & BIT(STALL_FAULT) && waits->fault_call &&
	    waits->fault_call != current_call())
		waits->open &= ~BIT(STALL_FAULT);
	if (!waits->open) {
		waits->inner_ns = 0;
		waits->longest_inner_ns = 0;
		waits->run_delay = run_delay(READ, task);
	}
	waits->open |= BIT(kind);
	waits->of[kind].inner_ns = waits->inner_ns;
	waits->of[kind].began_ns = bpf_ktime_get_ns();
}

/* Returns its own time. */
static __always_inline __u64 close_wait(struct thread_waits *waits, enum stall_kind kind)
{
	const struct open_wait *wait = &waits->of[kind];
	__s64 ns;

	waits->ended_ns = bpf_ktime_get_ns();
	ns = waits->ended_ns - wait->began_ns - (waits->inner_ns - wait->inner_ns);
	waits->open &= ~BIT(kind);
	forget_endless_fault(waits);
	return ns > 0 ? ns : 0;
}

static __always_inline void count_wait(__u64 kind, __u64 ns)
{
	struct stall_totals *sums = this_cpu(&totals);
	__u64 bucket = stall_bucket(ns);

	barrier_var(kind);
	barrier_var(bucket);
	if (!sums || kind >= STALL_KINDS || bucket >= STALL_BUCKETS)
		return;
	sums->of[kind].ns += ns;
	sums->of[kind].histogram[bucket]++;
	if (ns > stalls.longest_ns[kind])
		stalls.longest_ns[kind] = ns;
}

static __noinline void count_cause(__u32 kind, __u64 ns, const struct culprit *culprit)
{
	struct cause_key key = { kind, culprit->thread.context, culprit->thread.call,
				 culprit->is_at_limit };
	struct stall_cause *cause;

	if (culprit->relation != RELATION_OWN)
		__builtin_memcpy(key.name, culprit->name, sizeof(key.name));
	cause = bpf_map_lookup_elem(&causes, &key);
	if (!cause) {
		bpf_map_update_elem(&causes, &key, &no_cause, BPF_NOEXIST);
		cause = bpf_map_lookup_elem(&causes, &key);
	}
	if (!cause)
		return;
	__sync_fetch_and_add(&cause->count, 1);
	__sync_fetch_and_add(&cause->ns, ns);
	if (ns < cause->longest_ns)
		return;
	cause->longest_ns = ns;
	cause->culprit = *culprit;
	cause->kind = kind;
}

/* opened is the kind that it began as. A fault has no culprit, and ends in its own thread. */
static __always_inline void send_event(const struct thread_waits *waits, enum stall_kind opened,
				       __u32 kind, __u64 ns, const struct culprit *culprit)
{
	struct task_struct *task = (void *)waits->task;
	struct stall_event event = {
		.began_ns = waits->of[opened].began_ns,
		.ns = ns,
		.runnable_ns = run_delay(BPF_CORE_READ, task) - waits->run_delay,
		.ip = BPF_CORE_READ(regs_of(task), ip),
		.pid = waits->pid,
		.tid = waits->tid,
		.kind = kind,
		.cause = kind,
	};
	struct found_vma found = {};

	BPF_CORE_READ_STR_INTO(&event.name, task, comm);
	if (waits->inner_ns > ns / 2) {
		event.cause = waits->inner_kind;
		event.culprit = waits->inner_culprit;
	} else if (culprit) {
		event.culprit = *culprit;
	}
	if (opened == STALL_FAULT) {
		event.address = waits->address;
		if (find_vma_uncached(event.address, &found)) {
			event.vma = found.vma;
			event.file = found.file;
		}
	}
	if (bpf_ringbuf_output(&events, &event, sizeof(event), BPF_RB_NO_WAKEUP))
		__sync_fetch_and_add(&stalls.lost_events, 1);
}

/* Samples by time, so the longest waits all have a stack. Some end in another task, and have none. */
static __always_inline void sample_wait(const struct thread_waits *waits, enum stall_kind opened,
					__u32 kind, __u64 ns)
{
	__u64 whole = waits->open ? 0 : ns + waits->inner_ns, units = (whole ?: ns) / 256 + 1;
	__u64 weight = waits->task == bpf_get_current_task() ? pick(PACED_STALLS, units) : 0;

	if (weight)
		send_stack(WHAT(RECORD_STALL, kind),
			   opened == STALL_FAULT || waits->open & BIT(STALL_FAULT) ?
				   waits->address :
				   0,
			   whole, 0, ns * weight / units);
}

/* Follows close_wait(), which gave ns. */
static __always_inline void end_wait(struct thread_waits *waits, enum stall_kind opened, __u32 kind,
				     __u64 ns, const struct culprit *culprit)
{
	count_wait(kind, ns);
	if (settings.takes_stacks)
		sample_wait(waits, opened, kind, ns);
	if (culprit)
		count_cause(kind, ns, culprit);
	if (!waits->open) {
		if (ns + waits->inner_ns >= stalls.min_ns)
			send_event(waits, opened, kind, ns + waits->inner_ns, culprit);
		return;
	}
	waits->inner_ns += ns;
	if (ns < waits->longest_inner_ns)
		return;
	waits->longest_inner_ns = ns;
	waits->inner_kind = kind;
	waits->inner_culprit = culprit ? *culprit : no_cause.culprit;
}

/* For a wait that the thread brought on itself. The caller may have set the rest of the culprit. */
static __always_inline int end_own_wait(struct thread_waits *waits, enum stall_kind kind,
					struct culprit *culprit)
{
	struct task_struct *task;
	__u64 ns;

	if (!waits || !(waits->open & BIT(kind)))
		return 0;
	ns = close_wait(waits, kind);
	task = (void *)waits->task;
	describe(task, (__u64)BPF_CORE_READ(task, mm), culprit);
	if (waits->open & BIT(STALL_FAULT) && !culprit->thread.context)
		culprit->thread.context = FLUSH_IN_FAULT;
	end_wait(waits, kind, kind, ns, culprit);
	return 0;
}

#endif
