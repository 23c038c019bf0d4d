// SPDX-License-Identifier: GPL-2.0-only
#include "util/unique.h"

#include <string.h>

#define LEAST_SLOTS 1024

static u32 *probe(const struct unique *unique, const char *items, size_t item_bytes,
		  const void *key, size_t key_bytes)
{
	for (u64 at = hash_bytes(key, key_bytes);; at++) {
		u32 *slot = &unique->slots[at & (unique->size - 1)];

		if (!*slot || !memcmp(items + (*slot - 1) * item_bytes, key, key_bytes))
			return slot;
	}
}

u32 *unique_slot(struct unique *unique, const void *items, size_t count, size_t item_bytes,
		 const void *key, size_t key_bytes)
{
	if (2 * count >= unique->size) {
		free(unique->slots);
		unique->size = MAX(2 * unique->size, LEAST_SLOTS);
		unique->slots = zalloc(unique->size, sizeof(*unique->slots));
		for (size_t i = 0; i < count; i++)
			*probe(unique, items, item_bytes, (const char *)items + i * item_bytes,
			       key_bytes) = i + 1;
	}
	return probe(unique, items, item_bytes, key, key_bytes);
}
