/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The frame table: a record for each physical frame that has been looked up.
 * An aligned 2M block has one record, until a part of it is looked up.
 */
#ifndef PAGETABLE_FRAMES_H
#define PAGETABLE_FRAMES_H

#include "module/geometry.h"
#include "util/base.h"

#define FRAME_GIB_SHIFT 30
/* Physical addresses have at most 52 bits, but a recording may hold any value. */
#define FRAME_ADDRESS_MASK ((1ULL << 52) - 1)

struct frame {
	u32 maps; /* how many entries lead to it */
	u32 last_owner : 29; /* numbered from 1 */
	u32 is_shared : 1; /* between owners */
	u32 is_aliased : 1; /* some owner maps it twice */
	u32 last_owner_aliased : 1;
};

struct frame_block {
	struct frame whole;
	struct frame *pages; /* PW_ENTRIES of them, which replace whole; or NULL */
};

/* PW_ENTRIES blocks for each GiB, or NULL. All zero is empty. */
struct frames {
	VECTOR(struct frame_block *);
	u64 bytes; /* the memory that this table uses */
};

void frames_free(struct frames *frames);

/* For frames_at() alone. */
void frames_add_gib(struct frames *frames, size_t index);
void frames_split(struct frames *frames, struct frame_block *block);

/* Returns the record at the start of a physical range, and sets *bytes to what it covers. */
static inline struct frame *frames_at(struct frames *frames, u64 start, u64 end, u64 *bytes)
{
	size_t gib = (start & FRAME_ADDRESS_MASK) >> FRAME_GIB_SHIFT;
	struct frame_block *block;

	if (gib >= frames->count || !frames->at[gib])
		frames_add_gib(frames, gib);
	block = &frames->at[gib][pw_index(start, PW_PMD)];
	if (!block->pages && start % HUGE_BYTES == 0 && end - start >= HUGE_BYTES) {
		*bytes = HUGE_BYTES;
		return &block->whole;
	}
	if (!block->pages)
		frames_split(frames, block);
	*bytes = PAGE_BYTES;
	return &block->pages[pw_index(start, PW_PTE)];
}

#endif
