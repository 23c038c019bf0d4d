// SPDX-License-Identifier: GPL-2.0-only
#include "symbols/symbol_table.h"

/* A piece starts where the one before it ends. */
struct symbol_piece {
	u64 end;
	struct named_range *range;
};

void symbol_table_add(struct symbol_table *table, u64 start, u64 size, char *name)
{
	if (start + size <= start) {
		free(name);
		return;
	}
	*vector_add(&table->ranges) =
		(struct named_range){ .start = start, .end = start + size, .name = name };
}

/* Finds the first piece from index on that has no range yet, halving the path as union-find does. */
static size_t next_free(size_t *next, size_t index)
{
	while (next[index] != index) {
		next[index] = next[next[index]];
		index = next[index];
	}
	return index;
}

/* The last range claims its pieces first. No piece is visited twice, however ranges overlap. */
void symbol_table_index(struct symbol_table *table)
{
	size_t count = 2 * table->ranges.count;
	__autofree size_t *next = zalloc(count + 1, sizeof(*next));

	vector_for_each(range, &table->ranges) {
		vector_add(&table->pieces)->end = range->start;
		vector_add(&table->pieces)->end = range->end;
	}
	vector_sort(&table->pieces, compare_u64);
	for (size_t i = 0; i <= count; i++)
		next[i] = i;
	for (size_t i = table->ranges.count; i--;) {
		struct named_range *range = &table->ranges.at[i];
		size_t at = next_free(next, vector_seek(&table->pieces, range->start));

		for (; at < count && table->pieces.at[at].end <= range->end;
		     at = next_free(next, at)) {
			table->pieces.at[at].range = range;
			next[at] = at + 1;
		}
	}
}

struct named_range *symbol_table_find(const struct symbol_table *table, u64 address)
{
	size_t at = vector_seek(&table->pieces, address);

	return at < table->pieces.count ? table->pieces.at[at].range : NULL;
}

void symbol_table_free(struct symbol_table *table)
{
	vector_for_each(range, &table->ranges)
		free(range->name);
	vector_free(&table->ranges);
	vector_free(&table->pieces);
}
