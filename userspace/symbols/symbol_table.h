/* SPDX-License-Identifier: GPL-2.0-only */
/* Named address ranges, which may overlap, and their lookup. */
#ifndef SYMBOLS_SYMBOL_TABLE_H
#define SYMBOLS_SYMBOL_TABLE_H

#include "util/base.h"

struct named_range {
	u64 start;
	u64 end;
	char *name; /* as the file has it */
	const char *demangled; /* for the table's user to set; NULL at first */
	bool is_entry; /* it is known to start with a function's first instruction; likewise */
};

DEFINE_VECTOR(named_ranges, struct named_range);

struct symbol_table {
	struct named_ranges ranges;
	/* The address space, cut at each start and end of a range. */
	VECTOR(struct symbol_piece) pieces;
};

/* Takes ownership of name. Where ranges overlap, the one added last wins. */
void symbol_table_add(struct symbol_table *table, u64 start, u64 size, char *name);
/* Call this once, between the last addition and the first lookup. */
void symbol_table_index(struct symbol_table *table);
/* Returns NULL if no range holds address. */
struct named_range *symbol_table_find(const struct symbol_table *table, u64 address);
void symbol_table_free(struct symbol_table *table);

#endif
