/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads one of this CPU's perf events: its count, and how long it was enabled and running. */
#ifndef BPF_COUNTERS_BPF_H
#define BPF_COUNTERS_BPF_H

#include "tracked.bpf.h"

/* At event * cpu_count + cpu. */
struct {
	__uint(type, BPF_MAP_TYPE_PERF_EVENT_ARRAY);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(int));
} counters SEC(".maps");

static __always_inline struct perf_event *perf_event_at(__u32 index)
{
	struct bpf_event_entry *entry;
	struct bpf_array *array;
	void *map = &counters;

	/* The verifier allows no arithmetic on a map's pointer, but does on a copy. */
	bpf_probe_read_kernel(&array, sizeof(array), &map);
	bpf_probe_read_kernel(&entry, sizeof(entry), (void **)array->ptrs + index);
	return BPF_CORE_READ(entry, event);
}

/*
 * Works out the times as calc_timer_values() does. BPF cannot call perf_clock(), so the run queue's
 * copy of that clock stands in: it is fresh at a context switch, and up to a tick old otherwise.
 */
static __always_inline void read_times(struct perf_event *event, struct reading *reading)
{
	struct task_struct *task = (void *)bpf_get_current_task();
	struct perf_event_context *context = BPF_CORE_READ(event, ctx);
	__s64 ahead = BPF_CORE_READ(task, se.cfs_rq, rq, clock) - BPF_CORE_READ(context, timestamp);
	__u64 now = BPF_CORE_READ(context, time) + (ahead > 0 ? ahead : 0);
	__u64 in_state = now - BPF_CORE_READ(event, tstamp);
	enum perf_event_state now_in = BPF_CORE_READ(event, state);

	reading->enabled = BPF_CORE_READ(event, total_time_enabled);
	reading->running = BPF_CORE_READ(event, total_time_running);
	if (BPF_CORE_READ(event, group_leader, state) <= PERF_EVENT_STATE_OFF)
		return;
	if (now_in >= PERF_EVENT_STATE_INACTIVE)
		reading->enabled += in_state;
	if (now_in >= PERF_EVENT_STATE_ACTIVE)
		reading->running += in_state;
}

/* Only CONFIG_FAIR_GROUP_SCHED leads from a task to the clock that read_times() needs. */
static __always_inline bool can_read_events(void)
{
	return !settings.lacks_read_value || bpf_core_field_exists(struct task_struct, se.cfs_rq);
}

/* Fails if the CPU lacks the event. */
static __always_inline bool read_event(__u32 event, struct reading *reading)
{
	__u32 index = event * settings.cpu_count + bpf_get_smp_processor_id();

	if (!settings.lacks_read_value)
		return !bpf_perf_event_read_value(&counters, index, (void *)reading,
						  sizeof(*reading));
	if (!can_read_events())
		return false;
	reading->value = bpf_perf_event_read(&counters, index);
	read_times(perf_event_at(index), reading);
	return (__s64)reading->value >= 0;
}

#endif
