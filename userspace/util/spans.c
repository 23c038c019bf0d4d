// SPDX-License-Identifier: GPL-2.0-only
#include "util/spans.h"

void spans_sort(struct spans *spans)
{
	size_t count = 0;

	vector_sort(spans, compare_u64);
	vector_for_each(span, spans) {
		if (count && span->start <= spans->at[count - 1].end)
			spans->at[count - 1].end = MAX(spans->at[count - 1].end, span->end);
		else
			spans->at[count++] = *span;
	}
	spans->count = count;
}

bool spans_overlap(const struct spans *spans, struct span span)
{
	size_t index = vector_seek(spans, span.start);

	return index < spans->count && spans->at[index].start < span.end;
}
