/* SPDX-License-Identifier: GPL-2.0-only */
/* The limits of "pagewalk check", and how the memory of a target compares with them. */
#ifndef CHECK_LIMITS_H
#define CHECK_LIMITS_H

#include "advice/advice.h"

enum limit_kind {
	LIMIT_HUGE,
	LIMIT_TABLES,
	LIMIT_WASTE,
	LIMIT_KINDS
};

struct limit {
	bool is_given;
	double bound; /* a share for LIMIT_HUGE, and otherwise bytes */
	double value;
	bool is_lower_bound; /* the value, as part of it could not be measured */
	bool is_missed;
};

struct limits {
	const char *label; /* its text or its kind; NULL for the whole target */
	struct limit of[LIMIT_KINDS];
	u64 resident_bytes;
	/* The causes. */
	const struct advised_label *most_small; /* with the most in 4K pages; or NULL */
	struct waste worst_waste; /* the largest kind; its bytes are 0 if there is none */
	struct waste worst_tables; /* likewise, of tables */
};

/* Fills in the values. Fails if the label matches no memory, or a value cannot be known. */
int limits_measure(struct limits *limits, const struct advice *advice);
bool limits_are_met(const struct limits *limits);
void limits_show(const struct limits *limits, const struct advice *advice);

#endif
