/* SPDX-License-Identifier: GPL-2.0-only */
/* A printed row, kept to be printed again with other addresses. Making a row takes far longer. */
#ifndef OUTPUT_ROW_PATTERN_H
#define OUTPUT_ROW_PATTERN_H

#include "util/spans.h"

/* All zero is empty. */
struct row_pattern {
	char *text;
	size_t length;
	/* Where the digits of the start and of the end are. */
	size_t offsets[2];
	unsigned int digits;
	unsigned int least_digits; /* it is padded with zeros to this many */
	bool is_constant; /* it has no addresses */
	size_t early_row; /* the owner's, for before there is text: a like row, from 1 */
	size_t layout; /* the owner's mark of what the text was made for */
};

enum {
	PATTERN_NO_RANGE = -1,
	PATTERN_MANY_RANGES = -2, /* such a row is never repeated */
};

/* Takes ownership of text, in which the range comes first from offset on. */
void row_pattern_set(struct row_pattern *pattern, char *text, long offset, struct span span,
		     unsigned int least_digits);
/* Returns false if the pattern is empty, or these addresses need another number of digits. */
bool row_pattern_fill(struct row_pattern *pattern, struct span span);
void row_pattern_clear(struct row_pattern *pattern);

#endif
