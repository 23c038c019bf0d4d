/* SPDX-License-Identifier: GPL-2.0-only */
/* Rows that are kept, so that they can be put in another order and shown again. */
#ifndef OUTPUT_LISTING_H
#define OUTPUT_LISTING_H

#include "output/columns.h"

struct listing {
	const struct column *columns; /* the first tells one row from the rest */
	const char *const *hidden; /* names, ending with NULL; may be NULL */
	const struct column *sort;
	int direction;
	const struct column *then; /* for rows that tie, the largest first */
	VECTOR(json_object *) rows;
};

void listing_clear(struct listing *listing);
void listing_sort(struct listing *listing);
/* The column that has decided the order: the second, if the first is all unknown. */
const struct column *listing_sorted_by(const struct listing *listing);
/* Some rows, as a table. key is for JSON. */
void listing_show(const struct listing *listing, const char *key, size_t first, size_t count);

#endif
