/* SPDX-License-Identifier: GPL-2.0-only */
/* An array of 2^64 words, in which only the blocks that have been written take memory. */
#ifndef UTIL_SPARSE_H
#define UTIL_SPARSE_H

#include "util/base.h"

/* The words of one aligned block of this many are contiguous in memory. */
#define SPARSE_BLOCK 32

struct sparse_block {
	u64 number;
	u64 *words;
};

/* All zero is empty. */
struct sparse {
	struct sparse_block *slots;
	size_t count;
	unsigned int bits;
	struct sparse_block last; /* that was written */
};

struct sparse_block sparse_make_block(struct sparse *array, u64 number);
void sparse_free(struct sparse *array);

/* Returns a word for writing. The pointer is valid until sparse_free(). */
static inline u64 *sparse_at(struct sparse *array, u64 index)
{
	if (!array->last.words || array->last.number != index / SPARSE_BLOCK)
		array->last = sparse_make_block(array, index / SPARSE_BLOCK);
	return array->last.words + index % SPARSE_BLOCK;
}

static inline struct sparse_block *sparse_slot(const struct sparse *array, u64 number)
{
	size_t at = number * 0x9e3779b97f4a7c15ULL >> (64 - array->bits);

	while (array->slots[at].words && array->slots[at].number != number)
		at = (at + 1) & ((1ULL << array->bits) - 1);
	return &array->slots[at];
}

/* Returns a word for reading. A word that was never written reads as 0. */
static inline const u64 *sparse_peek(const struct sparse *array, u64 index)
{
	static const u64 zeros[SPARSE_BLOCK];
	const u64 *words = array->slots ? sparse_slot(array, index / SPARSE_BLOCK)->words : NULL;

	return (words ?: zeros) + index % SPARSE_BLOCK;
}

#endif
