/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Exact PMU totals. Each CPU's counters are read at the start and end of a tracked task's on-CPU slice,
 * and the difference is charged to that task. Other context switches read nothing.
 */
#ifndef BPF_COUNTING_BPF_H
#define BPF_COUNTING_BPF_H

#include "counters.bpf.h"
#include "totals.bpf.h"
#include "tracked.bpf.h"

#define HARDWARE_EVENTS (((1U << EVENTS) - 1) & ~(1U << EVENT_FAULTS))

/* The current on-CPU slice. The IDs are saved, as release_task() may detach them before it ends. */
struct cpu_slice {
	__u32 pid; /* 0 if no tracked task is running */
	__u32 tid;
	__u32 readable; /* a bit for each baseline that is valid */
	__u64 last_switch; /* of any task on this CPU, while counting */
	struct reading baselines[EVENTS];
	struct reading ended[EVENTS]; /* the counts of the slice that has just ended */
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct cpu_slice);
} cpu_slices SEC(".maps");

static void add_reading(struct reading *sum, const struct reading *more)
{
	sum->value += more->value;
	sum->enabled += more->enabled;
	sum->running += more->running;
}

/*
 * Charges the change since the baseline to the slice that ends, if there is one, and moves the
 * baseline. Returns whether the new baseline is valid. The function is global so that the verifier
 * checks it only once. event has 64 bits, as Linux 6.1 forgets the bounds of a narrower stack slot.
 */
__noinline int read_counter(__u64 event, __u64 nanoseconds)
{
	struct totals *sums = this_cpu(&totals);
	struct cpu_slice *slice = this_cpu(&cpu_slices);
	struct reading now = {}, *then;
	bool was_read;

	if (!sums || !slice || event >= EVENTS)
		return 0;
	/* Or clang works out the offsets before that check, and the verifier finds them unbounded. */
	barrier_var(event);
	then = &slice->baselines[event];
	was_read = read_event(event, &now);
	if (was_read && slice->readable & 1 << event)
		slice->ended[event] = (struct reading){ now.value - then->value,
							now.enabled - then->enabled,
							now.running - then->running };
	else /* Enabled but not running, so that the count is not reported as exact. */
		slice->ended[event] = (struct reading){ .enabled = nanoseconds };
	add_reading(&sums->readings[event], &slice->ended[event]);
	*then = now;
	return was_read;
}

/* Returns a bit for each baseline that is valid. */
__noinline int read_counters(__u64 nanoseconds)
{
	__u32 readable = 0;

	for (__u32 event = 0; event < EVENTS; event++) {
		if (state.counted_events & HARDWARE_EVENTS & 1 << event)
			readable |= read_counter(event, nanoseconds) << event;
	}
	return readable;
}

static __always_inline void charge_thread(struct thread_counts *thread, struct cpu_slice *slice,
					  __u64 nanoseconds)
{
	thread->on_cpu_ns += nanoseconds;
	for (__u32 event = 0; event < EVENTS; event++) {
		if (state.counted_events & HARDWARE_EVENTS & 1 << event)
			add_reading(&thread->readings[event], &slice->ended[event]);
	}
}

static __always_inline int switch_slice(struct task_struct *from, struct task_struct *to,
					bool has_joined)
{
	__u32 pid = state.counted_events ? tracked_pid(to) : 0, readable;
	__u64 now = state.counted_events ? bpf_ktime_get_ns() : 0, passed = 0;
	struct totals *sums = this_cpu(&totals);
	struct cpu_slice *slice = this_cpu(&cpu_slices);
	struct thread_counts *thread = NULL;

	if (!sums || !slice)
		return 0;
	/* If sched_switch did not fire when this task came in, its slice has no baselines. */
	if (!slice->pid && now && slice->last_switch && !has_joined) {
		slice->pid = tracked_pid(from);
		slice->tid = slice->pid ? local_id(from) : 0;
		sums->missed_switches += !!slice->pid;
	}
	if (slice->pid && now)
		passed = now - slice->last_switch;
	slice->last_switch = now;
	if (!slice->pid && !pid)
		return 0;
	if (slice->pid && slice->tid)
		thread = counts_of_task(slice->pid, slice->tid, from);
	sums->on_cpu_ns += passed;
	sums->is_on_cpu = !!pid;
	readable = read_counters(passed);
	if (thread)
		charge_thread(thread, slice, passed);
	slice->pid = pid;
	slice->tid = local_id(to);
	slice->readable = pid ? readable : 0;
	return 0;
}

SEC("tp_btf/sched_switch")
int on_switch(__u64 *args)
{
	return switch_slice((void *)args[1], (void *)args[2], false);
}

#endif
