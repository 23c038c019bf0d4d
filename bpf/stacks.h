/* SPDX-License-Identifier: GPL-2.0-only */
/* The records by which BPF hands user stacks to the tool. */
#ifndef BPF_STACKS_H
#define BPF_STACKS_H

#include "misses.h"

#define STACK_RING_BYTES (32 << 20)
#define MOST_STACK_BYTES (64 << 10)
#define RECENT_TOUCHES 65536

/* Recordings store these numbers: add at the end only. */
enum made_by {
	MADE_BY_MMAP,
	MADE_BY_BRK,
	MADE_BY_MREMAP,
	MADE_BY_MPROTECT, /* of a part of a reservation */
	MADE_BY_RESERVING, /* an mmap() that allows no access */
	MADE_BY_TOUCH,
	MADE_BEFORE, /* the measurement */
	MADE_BY_SHMAT,
	MADE_BY_KINDS
};

enum record_kind {
	RECORD_SAMPLE, /* its detail is an enum event */
	RECORD_TOUCH, /* the same, for the first fault that was seen in a PMD range */
	RECORD_CALL, /* an enum made_by */
	RECORD_STALL, /* an enum stall_kind */
	RECORD_CODE, /* whether it is the vDSO */
};

/* A call that was not sampled sends this alone. */
struct record_head {
	__u16 kind;
	__u16 detail;
	__u32 pid;
	__u32 tid;
	__u32 parent; /* if the process has not run execve() since its fork; else 0 */
	__u64 start; /* of a stall: the address of its fault, or 0 */
	union {
		__u64 end;
		__u64 whole_ns; /* of a stall that lies within no other; else 0 */
	};
	__u64 ip; /* of a sample, which may be the kernel's */
	__u64 weight; /* the events or nanoseconds that it stands for */
};

/* The kernel's struct pt_regs, which ptrace() has fixed. */
struct saved_registers {
	__u64 r15, r14, r13, r12, bp, bx, r11, r10, r9, r8, ax, cx, dx, si, di;
	__u64 orig_ax, ip, cs, flags, sp, ss;
};

struct stack_record {
	struct record_head head;
	struct saved_registers registers;
	__u64 size;
	__u8 pages[]; /* from the start of the stack pointer's page on; 0 where none is resident */
};

/* Tells where code is, as a process may have gone before its VMAs are read. */
struct code_record {
	struct record_head head;
	struct seen_vma vma;
	struct file_id file;
};

#endif
