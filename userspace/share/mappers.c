// SPDX-License-Identifier: GPL-2.0-only
#include "share/sharing.h"

#include "pagetable/walk.h"

struct search {
	const struct source *source;
	u64 physical;
	struct mappers *mappers;
};

static int search_slice(void *data, const struct slice *slice)
{
	struct search *search = data;
	u64 offset = search->physical & (pw_entry_size(slice->level) - 1);
	u64 frame = search->physical - offset;

	for (unsigned int i = 0; i < slice->count; i++) {
		struct pw_entry entry;

		if (pw_leaf_frame(slice->facts, slice->entries[i], slice->level) != frame)
			continue;
		entry = slice_entry(slice, i);
		if (!pw_is_resident(entry.state))
			continue;
		*vector_add(search->mappers) = (struct mapper){
			.source = search->source,
			.vma = slice->vma,
			.address = slice_slot(slice, i).va + offset,
			.level = slice->level,
			.entry = entry,
		};
	}
	return 0;
}

int mappers_find(struct source *source, u64 physical, struct mappers *mappers)
{
	struct search search = { .source = source, .physical = physical, .mappers = mappers };
	struct walker walker = { .slice = search_slice, .data = &search };
	size_t before = mappers->count;

	if (!walk_tables(source, &walker))
		return 0;
	mappers->count = before;
	return FAILED;
}
