// SPDX-License-Identifier: GPL-2.0-only
#include "inspect/hidden.h"

void hidden_add(struct hidden_facts *hidden, const struct vma *vma, struct hidden_range range)
{
	for (size_t i = hidden->ranges.count; i-- && hidden->ranges.at[i].start >= vma->start;) {
		struct hidden_range *last = &hidden->ranges.at[i];

		if (last->kind != range.kind)
			continue;
		last->end = range.end;
		last->count += range.count;
		last->mapped_bytes += range.mapped_bytes;
		last->wasted_bytes += range.wasted_bytes;
		return;
	}
	*vector_add(&hidden->ranges) = range;
}

void hidden_free(struct hidden_facts *hidden)
{
	vector_for_each(range, &hidden->ranges)
		free(range->file.name);
	vector_free(&hidden->ranges);
}
