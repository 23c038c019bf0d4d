/* SPDX-License-Identifier: GPL-2.0-only */
/* Merges parts into ranges, and ranges into findings, and ranks those. */
#ifndef ADVICE_FINDINGS_H
#define ADVICE_FINDINGS_H

#include "advice/advice.h"

void findings_make(struct advice *advice);
/* For array_sort() of ranges or findings: recommended ones first, then by score. */
int findings_best_first(const void *a, const void *b);

#endif
