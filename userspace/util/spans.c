// SPDX-License-Identifier: GPL-2.0-only
#include "util/spans.h"

void spans_add(struct spans *spans, u64 start, u64 end)
{
	struct span *last = vector_last(spans);

	if (last && last->start <= start && start <= last->end)
		last->end = MAX(last->end, end);
	else
		*vector_add(spans) = (struct span){ start, end };
}

void spans_sort(struct spans *spans)
{
	__autofree struct spans all = *spans;

	*spans = (struct spans){};
	vector_sort(&all, compare_u64);
	vector_for_each(span, &all)
		spans_add(spans, span->start, span->end);
}

bool spans_overlap(const struct spans *spans, struct span span)
{
	size_t index = vector_seek(spans, span.start);

	return index < spans->count && spans->at[index].start < span.end;
}
