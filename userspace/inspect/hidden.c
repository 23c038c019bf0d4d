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

/* Which cgroup and which files they are, so that processes that share them count them once. */
static void code_identities(struct codec *codec, struct hidden_facts *hidden)
{
	char *cgroup = hidden->cgroup ? string_copy(hidden->cgroup) : NULL;

	code_string_or_null(codec, &cgroup);
	hidden->cgroup = cgroup ? string_intern(cgroup) : NULL;
	free(cgroup);
	vector_for_each(range, &hidden->ranges) {
		code_u64(codec, range->file.device);
		code_u64(codec, range->file.inode);
	}
}

void code_hidden_facts(struct codec *codec, void *data)
{
	/* Physical addresses have at most 52 bits. */
	const u64 most = 1ULL << 52;
	struct hidden_facts *hidden = data;

	code_u32(codec, hidden->measured);
	code_u64(codec, hidden->charge_bytes);
	code_u64(codec, hidden->page_cache_bytes);
	code_u64(codec, hidden->swap_cache_bytes);
	code_u64(codec, hidden->processes);
	code_up_to(codec, hidden->collapses, most);
	code_bool(codec, hidden->are_collapses_of_cgroup);
	code_length(codec, &hidden->ranges);
	vector_for_each(range, &hidden->ranges) {
		code_u64(codec, range->start);
		code_u64(codec, range->end);
		/* waste_find() skips the kinds of later versions. */
		code_up_to(codec, range->kind, 31);
		code_up_to(codec, range->count, most);
		code_up_to(codec, range->mapped_bytes, most);
		code_up_to(codec, range->wasted_bytes, most);
		code_string_or_null(codec, &range->file.name);
		codec_check(codec, range->count && range->start <= range->end);
	}
	if (!codec_has_ended(codec))
		code_identities(codec, hidden);
}
