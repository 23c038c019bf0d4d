/* SPDX-License-Identifier: GPL-2.0-only */
/* What misses.bpf.c and the tool share. */
#ifndef BPF_MISSES_H
#define BPF_MISSES_H

#include <linux/types.h>
#include <stdbool.h>

/* Recordings store these numbers: add at the end only. */
enum event {
	EVENT_DTLB_LOAD,
	EVENT_DTLB_STORE,
	EVENT_ITLB,
	EVENT_FAULTS,
	EVENT_INSTRUCTIONS,
	EVENT_CYCLES,
	EVENT_WALKS_4K,
	EVENT_WALKS_2M,
	EVENT_WALKS_1G,
	EVENT_LOAD_WALK_CYCLES,
	EVENT_STORE_WALK_CYCLES,
	EVENT_ITLB_WALK_CYCLES,
	EVENTS
};

/* The first of them are also sampled: the three kinds of miss, and faults. */
#define MISS_EVENTS (EVENT_ITLB + 1)
#define SAMPLED_EVENTS (EVENT_FAULTS + 1)

/* The kernel's enum tlb_flush_reason. */
enum flush_reason {
	FLUSH_TASK_SWITCH,
	FLUSH_RECEIVED,
	FLUSH_LOCAL,
	FLUSH_LOCAL_MM,
	FLUSH_SENT,
	FLUSH_REASONS
};

/* Where to find a sample's address. */
enum sample_kind {
	SAMPLE_DATA,
	SAMPLE_IP,
	SAMPLE_IBS_OP,
	SAMPLE_IBS_FETCH
};

/*
 * Tells BPF what a sampling event is. It travels in perf_event_attr.wakeup_events, which means
 * nothing without a ring buffer, as there are no attach cookies before Linux 5.15.
 */
union sampler_tag {
	__u32 bits;
	struct {
		__u8 event;
		__u8 kind;
		__u8 is_set;
	};
};

/* Time slots are assigned round robin to this many batches, whose spread gives the error. */
#define BATCHES 8

/* The first two are in addition to the threads that the machine has at the start. */
#define MAX_THREADS 16384
#define MAX_PROCESSES 32768
#define MAX_SITES 131072
#define MAX_FILES 4096
/* After this many exits, the tool moves the threads that have ended out of their map. */
#define EXITS_BETWEEN_MOVES 2048

/* What BPF may have no room for. Samples and flushes have counts of their own. */
enum overflow {
	OVERFLOW_THREADS,
	OVERFLOW_PROCESSES,
	OVERFLOW_CHANGES,
	OVERFLOW_FILES,
	OVERFLOW_STACKS, /* so a call that made memory is unknown */
	OVERFLOWS
};

/* The layout of struct bpf_perf_event_value, and of a read() from one of our events. */
struct reading {
	__u64 value;
	__u64 enabled; /* nanoseconds */
	__u64 running;
};

struct sample_totals {
	__u64 seen;
	/* Samples with no user address, samples that the map could not take, and throttlings. */
	__u64 unplaced;
	__u64 lost;
	__u64 throttled;
};

/* The totals of one CPU. They stay exact even when another map is full. */
struct totals {
	struct reading readings[EVENTS];
	struct sample_totals samples[SAMPLED_EVENTS];
	__u64 sample_periods[SAMPLED_EVENTS]; /* summed over the samples seen */
	__u64 flushes[FLUSH_REASONS];
	__u64 first_touches; /* the page faults that huge pages could save */
	__u64 missed_switches;
	__u64 on_cpu_ns;
	/* While either is set, the CPU has counts that only catch_up adds to these. */
	__u64 is_on_cpu;
	__u64 has_fault_run;
};

/* While end is not 0, only the tool's own samples are counted, and only here. */
struct self_test_samples {
	__u64 start;
	__u64 end;
	__u64 seen;
	__u64 inside;
	__u64 without_address;
	__u64 throttled;
};

/* What stacks are taken of. Each has its own pace, so that a storm of one leaves the others theirs. */
enum paced {
	PACED_MISSES,
	PACED_FAULTS,
	PACED_TOUCHES,
	PACED_CALLS,
	PACED_STALLS,
	PACED_KINDS
};

/* After so many stacks BPF halves its pace. The tool starts a new step ten times a second. */
#define PICKS_PER_STEP 256

struct pace {
	__u32 shift; /* one unit in 2^shift gets a stack */
	__u32 picks;
};

/* The tool sets these before the programs load. */
struct misses_settings {
	__u32 cpu_count;
	/* Linux 6.12.122 offers bpf_perf_event_read_value() to no program type. */
	bool lacks_read_value;
	bool takes_stacks;
	/* The tool adds the processes that it knows. These say which others join them. */
	bool tracks_everything;
	bool follows_children;
	__u64 wanted_name[2]; /* as in task->comm; 0 if none is wanted */
	__u64 wanted_cgroup; /* an ID of version 2, or 0 */
};

/* In memory that the programs and the tool share. */
struct misses_state {
	__u32 counted_events; /* a bit for each; 0 while nothing is counted */
	bool has_slices; /* a program runs at each context switch, as hardware counters need */
	bool kernel_can_broadcast_flushes;
	bool kernel_can_read_events;
	__u32 tool_tgid;
	__u32 tool_level;
	void *tool_namespace;
	__u32 batches[SAMPLED_EVENTS]; /* the current one, which the tool advances with each slot */
	bool overflows[OVERFLOWS];
	struct self_test_samples self_test;
	__u64 thread_exits;
	__u64 sites_added; /* ever; the tool empties the map before it fills */
	struct pace paces[PACED_KINDS];
};

/* How a process came to be tracked. */
enum membership {
	MEMBER_GIVEN, /* by the tool, or as a descendant: it stays until it exits */
	MEMBER_MATCHED, /* by its name or cgroup, which is checked again at each exec */
};

enum change {
	CHANGE_JOINED,
	CHANGE_EXECED,
	CHANGE_LEFT, /* it exited, or no longer matches */
	CHANGE_NONE, /* this only wakes the tool */
};

/* Here and below, IDs are those of the tool's PID namespace. */
struct process_change {
	__u32 pid;
	__u32 change;
	char name[16];
};

struct thread_counts {
	__u32 pid;
	__u32 tid;
	char name[16];
	__u64 on_cpu_ns;
	struct reading readings[EVENTS];
};

struct file_id {
	__u64 inode; /* 0 for anonymous memory */
	__u64 device;
};

/* Where a sample was taken, and by whom. */
struct site_key {
	/*
	 * The PMD range of its address: the part of a VMA under one PMD entry. It is one page if the
	 * VMA is unknown, and empty if the sample has no user address.
	 */
	__u64 start;
	__u64 end;
	struct file_id file;
	__u64 ip;
	__u32 pid;
	__u32 tid;
	__u32 cpu;
	__u16 event;
	__u16 batch;
};

struct seen_vma {
	__u64 start;
	__u64 end; /* 0 if no VMA was found */
	__u64 page_offset;
	__u64 vm_flags;
	__u64 is_heap;
};

/* Periods change during a run, so each sample is weighted by its own. */
struct site_counts {
	struct seen_vma vma; /* as it was at the first sample */
	__u64 count;
	__u64 periods;
};

#define PATH_ROOM 512
#define PATH_PART_MAX 256

/* The parts of a path from the last to the first, each ending in a NUL. */
struct reversed_path {
	char parts[PATH_ROOM + PATH_PART_MAX];
	__u32 is_deleted;
};

#endif
