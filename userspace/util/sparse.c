// SPDX-License-Identifier: GPL-2.0-only
#include "util/sparse.h"

static size_t slot_count(const struct sparse *array)
{
	return array->slots ? 1ULL << array->bits : 0;
}

static void grow(struct sparse *array)
{
	struct sparse larger = { .count = array->count, .bits = MAX(array->bits + 1, 6) };

	larger.slots = zalloc(1ULL << larger.bits, sizeof(*larger.slots));
	for (size_t i = 0; i < slot_count(array); i++) {
		if (array->slots[i].words)
			*sparse_slot(&larger, array->slots[i].number) = array->slots[i];
	}
	free(array->slots);
	*array = larger;
}

struct sparse_block sparse_make_block(struct sparse *array, u64 number)
{
	struct sparse_block *slot;

	if (!array->slots || 2 * array->count >= slot_count(array))
		grow(array);
	slot = sparse_slot(array, number);
	if (!slot->words) {
		slot->number = number;
		slot->words = zalloc(SPARSE_BLOCK, sizeof(u64));
		array->count++;
	}
	return *slot;
}

void sparse_free(struct sparse *array)
{
	for (size_t i = 0; i < slot_count(array); i++)
		free(array->slots[i].words);
	free(array->slots);
	*array = (struct sparse){};
}
