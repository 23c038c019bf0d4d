/* SPDX-License-Identifier: GPL-2.0-only */
/* The PFN or swap offset of each entry, which the runs of a snapshot leave out. */
#ifndef REPORT_FRAME_ROWS_H
#define REPORT_FRAME_ROWS_H

#include "pagetable/walk.h"

/* The most text that a report has of them. They hardly compress: 3 MiB of the file, at worst. */
#define FRAME_ROWS_BYTES (4 << 20)

/* JSON text: one list for each PMD range, of the steps from one used entry's number to the next. */
struct frame_rows {
	char *at; /* the caller frees it */
	size_t count;
};

/* Where the number lies in the raw entry: see pw_leaf_frame() and pw_decode_swap(). */
static inline unsigned int entry_number_shift(enum pw_state state)
{
	return pw_is_resident(state) || state == PW_TABLE ? pw_shift(PW_PTE) : 9;
}

static inline u64 entry_number(const struct pw_entry *entry)
{
	return entry->frame / PAGE_BYTES | entry->swap_offset;
}

/* Adds a PMD range's row, while there is room. If the slice is NULL, the row is empty. */
void frame_rows_add(struct frame_rows *rows, const struct slice *slice);
/* Keeps the first rows that fit in that many bytes. */
void frame_rows_cut(struct frame_rows *rows, size_t bytes);

#endif
