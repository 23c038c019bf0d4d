/* SPDX-License-Identifier: GPL-2.0-only */
/* What BPF has told of one address space, with --stacks. */
#ifndef MEASURE_FOLLOW_HISTORY_H
#define MEASURE_FOLLOW_HISTORY_H

#include "proc/vmas.h"
#include "util/span_map.h"

/* All zero is empty. */
struct space_history {
	bool has_begun;
	struct vmas code; /* their names are from string_intern() */
	struct span_map made; /* by system calls */
	struct span_map touched;
	u64 heap_end;
};

static inline void history_inherit(struct space_history *child, const struct space_history *parent)
{
	vector_for_each(vma, &parent->code)
		*vector_add(&child->code) = *vma;
	child->made = span_map_copy(&parent->made);
	child->heap_end = parent->heap_end;
}

static inline void history_free(struct space_history *history)
{
	vector_free(&history->code);
	span_map_free(&history->made);
	span_map_free(&history->touched);
}

#endif
