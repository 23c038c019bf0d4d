/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps a vector free of equal items, so that an item's index can stand for it. */
#ifndef UTIL_UNIQUE_H
#define UTIL_UNIQUE_H

#include "util/base.h"

/* A hash table of 1 + the index of each item. All zero is empty. */
struct unique {
	u32 *slots;
	size_t size;
};

u32 *unique_slot(struct unique *unique, const void *items, size_t count, size_t item_bytes,
		 const void *key, size_t key_bytes);

/*
 * Returns the index of the item whose first key_bytes are the same, and appends the item if there is
 * none. Those bytes must have no padding, and nothing else may add to the vector or reorder it.
 */
#define vector_add_unique(v, unique, item, key_bytes)                                         \
	({                                                                                    \
		u32 *slot_ = unique_slot(unique, (v)->at, (v)->count, sizeof(*(v)->at), item, \
					 key_bytes);                                          \
		if (!*slot_) {                                                                \
			*vector_add(v) = *(item);                                             \
			*slot_ = (v)->count;                                                  \
		}                                                                             \
		*slot_ - 1;                                                                   \
	})

#endif
