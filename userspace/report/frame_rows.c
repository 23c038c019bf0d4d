// SPDX-License-Identifier: GPL-2.0-only
#include "report/frame_rows.h"

#include <string.h>

#define LONGEST_STEP sizeof(",-18446744073709551615")

/* With printf(), this would take as long as the walk. */
static void add_step(struct frame_rows *rows, u64 from, u64 to)
{
	char text[LONGEST_STEP], *end = text + sizeof(text), *at = end;
	u64 left = to < from ? from - to : to - from;

	do {
		*--at = "0123456789"[left % 10];
		left /= 10;
	} while (left);
	if (to < from)
		*--at = '-';
	if (rows->at[rows->count - 1] != '[')
		*--at = ',';
	memcpy(rows->at + rows->count, at, end - at);
	rows->count += end - at;
}

void frame_rows_add(struct frame_rows *rows, const struct slice *slice)
{
	bool is_first = true;
	u64 last = 0;

	if (rows->count >= FRAME_ROWS_BYTES)
		return;
	if (rows->count)
		rows->at[rows->count++] = ',';
	else
		rows->at = zalloc(FRAME_ROWS_BYTES + HUGE_BYTES / PAGE_BYTES * LONGEST_STEP, 1);
	rows->at[rows->count++] = '[';
	for (unsigned int i = 0; slice && i < slice->count; i++) {
		u64 number = slice_page(slice, i) / PAGE_BYTES;

		if (!number) {
			struct pw_entry entry = slice_entry(slice, i);

			if (entry.state == PW_NONE)
				continue;
			number = entry_number(&entry);
		}
		if (!is_first)
			add_step(rows, last, number);
		last = number;
		is_first = false;
	}
	rows->at[rows->count++] = ']';
}

void frame_rows_cut(struct frame_rows *rows, size_t bytes)
{
	rows->count = MIN(rows->count, bytes);
	while (rows->count && rows->at[rows->count - 1] != ']')
		rows->count--;
}
