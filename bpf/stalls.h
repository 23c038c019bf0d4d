/* SPDX-License-Identifier: GPL-2.0-only */
/* What stalls.bpf.c and the tool share. */
#ifndef BPF_STALLS_H
#define BPF_STALLS_H

#include "flushes.h"
#include "misses.h"

/* Recordings store the values of these two enums: add at the end only. */
enum stall_kind {
	STALL_FAULT,
	STALL_HUGE_FAULT,
	STALL_COPY,
	STALL_MAJOR_FAULT,
	STALL_COMPACTION,
	STALL_RECLAIM,
	STALL_MMAP_LOCK,
	STALL_FORK,
	STALL_SHOOTDOWN,
	STALL_COLLAPSE,
	STALL_THROTTLE,
	STALL_KINDS
};

/* What a culprit is to the thread that waited. */
enum relation {
	RELATION_UNKNOWN,
	RELATION_OWN, /* a thread of its process, or itself */
	RELATION_OTHER, /* another process */
	RELATION_KERNEL, /* a kernel thread */
	RELATION_TOOL,
	RELATIONS
};

/* The first bucket ends at 2^10 ns, each further one at twice that, and the last has no end. */
#define STALL_BUCKETS 26
#define FIRST_BUCKET_BITS 10
#define MAX_STALL_CAUSES 1024

static inline __u64 stall_bucket(__u64 ns)
{
	__u64 bucket = 0;

	while (bucket < STALL_BUCKETS - 1 && ns >> (FIRST_BUCKET_BITS + bucket))
		bucket++;
	return bucket;
}

struct stall_counts {
	__u64 ns; /* without that of the waits within them */
	__s64 skipped; /* minor faults that were only counted, and are not in the histogram */
	__u64 histogram[STALL_BUCKETS];
};

struct stall_totals {
	struct stall_counts of[STALL_KINDS];
};

/* For the mmap lock, the thread that held it. For other waits, the thread that waited. */
struct culprit {
	struct flush_cause thread; /* its IDs are 0 outside the tool's PID namespace */
	char name[16];
	char file[16]; /* in /proc, that it was reading or writing; or empty */
	__u64 table_bytes; /* that a fork made */
	__u32 relation;
	bool is_guess; /* it is only the last reader to have taken the lock */
	bool is_at_limit; /* the reclaim was for a cgroup */
};

/* The sum of the waits of one kind that have like culprits. There is none for page faults. */
struct stall_cause {
	__u64 count;
	__u64 ns;
	__u64 longest_ns;
	struct culprit culprit; /* of the longest */
	__u32 kind;
};

/* One wait, with all those within it. */
struct stall_event {
	__u64 began_ns;
	__u64 ns;
	__u64 runnable_ns; /* the part in which it waited for a CPU */
	__u64 address; /* of a fault; else 0 */
	__u64 ip;
	__u32 pid;
	__u32 tid;
	char name[16];
	__u32 kind;
	__u32 cause; /* the kind, or that of a wait within it if those took most of the time */
	struct culprit culprit; /* of the cause */
	struct seen_vma vma;
	struct file_id file;
};

struct open_wait {
	__u64 began_ns;
	__u64 inner_ns; /* the thread's, at that time */
};

/* The waits that one thread is in. No kind lies within itself. */
struct thread_waits {
	__u32 open; /* a bit for each kind; every page fault is a STALL_FAULT until it ends */
	__u32 fault_kind;
	__u64 address;
	__u64 fault_call; /* the system call that it is in, or 0 for user code */
	__u64 run_delay; /* when the outermost began */
	__u64 inner_ns; /* of the waits that have ended within the outermost */
	__u64 longest_inner_ns;
	struct open_wait of[STALL_KINDS];
	__u64 task;
	__u32 pid;
	__u32 tid;
	char name[16];
	__u32 inner_kind; /* of the longest, as is the next */
	struct culprit inner_culprit;
	struct culprit holder; /* in its last wait for the mmap lock */
	__u64 got_lock_ns; /* when that ended */
	__u64 woken_ns; /* from that wait */
	__u64 ended_ns; /* its last wait of any kind */
	__u32 calls; /* to other CPUs, that its shootdown still waits for */
	bool is_sending; /* those calls */
	bool is_for_vma; /* its wait for the lock */
	bool is_skipped; /* its last fault */
};

/* In memory that the programs and the tool share. */
struct stalls_state {
	bool is_on;
	bool checks_members; /* a process may leave the target and live on */
	bool lacked_threads;
	bool skips_faults; /* the event at the end of a minor one is off */
	__u64 skipped_at_ns; /* when it was last turned off */
	/* As in struct pw_facts. */
	__u32 levels;
	__u64 direct_map;
	__u64 frame_mask;

	__u64 min_ns; /* shorter waits send no event */
	__u64 longest_ns[STALL_KINDS]; /* since the tool last took them */
	__u64 lost_events;

	/* So that most wake-ups and IPIs need no lookup. A missed end leaves them harmlessly high. */
	__u64 lock_waiters;
	__u64 open_calls;
};

#endif
