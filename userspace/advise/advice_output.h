/* SPDX-License-Identifier: GPL-2.0-only */
/* The report of advise: a verdict, the ranked findings, and a numbered note for each fix. */
#ifndef ADVISE_ADVICE_OUTPUT_H
#define ADVISE_ADVICE_OUTPUT_H

#include "advice/advice.h"
#include "output/columns.h"

/* A limit that means as many rows as leave the whole report on one screen. */
#define LIMIT_SCREEN UINT64_MAX

extern const struct column advice_columns[];

/* limit is the number of rows in text; 0 is all. */
void advice_show(const struct advice *advice, const struct profile *profile, u64 limit);

#endif
