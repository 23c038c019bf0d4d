/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Unwinds the stacks that BPF has copied, and keeps no byte of them. They are named only at the end,
 * when the perf maps are complete. Until then they are called raw.
 */
#ifndef MEASURE_STACKS_UNWINDER_H
#define MEASURE_STACKS_UNWINDER_H

#include "measure/follow/tracker.h"
#include "measure/pmu/bpf_programs.h"

struct named_stack {
	u32 whole;
	u32 site;
};

/* All but the first two start as zero. */
struct unwinder {
	struct tracker *tracker;
	const struct programs *programs;
	VECTOR(struct code_file) files;
	struct unique unique_files;
	VECTOR(struct code_point) points;
	struct unique unique_points;
	struct frame_tree raw; /* its places are points */
	struct named_stack *named; /* for each raw stack; 0 until it is asked for */
	struct source last_read; /* only its process and VMAs */
	u64 refused; /* stacks for which there was no room */
};

void unwinder_add_code(struct unwinder *unwinder, struct tracked_process *tracked,
		       const struct code_record *record);
/* Both return a raw stack. The second has the one frame of an instruction. */
u32 unwinder_unwind(struct unwinder *unwinder, struct tracked_process *tracked,
		    const struct stack_record *record);
u32 unwinder_frame_at(struct unwinder *unwinder, struct tracked_process *tracked, u64 ip);
/* Adds a raw stack to stacks, and returns its number there. No more may be unwound after this. */
u32 unwinder_name(struct unwinder *unwinder, u32 raw, struct stacks *stacks);
/* The same without the frames of its allocator. */
u32 unwinder_name_site(struct unwinder *unwinder, u32 raw, struct stacks *stacks);
void unwinder_free(struct unwinder *unwinder);

#endif
