// SPDX-License-Identifier: GPL-2.0-only
#include "report/frame_rows.h"

/* With printf(), this would take as long as the walk. */
static void add_digits(struct frame_rows *rows, u64 value)
{
	if (value >= 10)
		add_digits(rows, value / 10);
	*vector_add(rows) = "0123456789"[value % 10];
}

static void add_step(struct frame_rows *rows, u64 from, u64 to)
{
	if (rows->at[rows->count - 1] != '[')
		*vector_add(rows) = ',';
	if (to < from)
		*vector_add(rows) = '-';
	add_digits(rows, to < from ? from - to : to - from);
}

void frame_rows_add(struct frame_rows *rows, const struct slice *slice)
{
	bool is_first = true;
	u64 last = 0;

	if (rows->count >= FRAME_ROWS_BYTES)
		return;
	if (rows->count)
		*vector_add(rows) = ',';
	*vector_add(rows) = '[';
	for (unsigned int i = 0; slice && i < slice->count; i++) {
		struct pw_entry entry = slice_entry(slice, i);

		if (entry.state == PW_NONE)
			continue;
		if (!is_first)
			add_step(rows, last, entry_number(&entry));
		last = entry_number(&entry);
		is_first = false;
	}
	*vector_add(rows) = ']';
}

void frame_rows_cut(struct frame_rows *rows, size_t bytes)
{
	rows->count = MIN(rows->count, bytes);
	while (rows->count && *vector_last(rows) != ']')
		rows->count--;
}
