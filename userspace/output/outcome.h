/* SPDX-License-Identifier: GPL-2.0-only */
/* The report of advise --apply: before and after, and what was not done and why. */
#ifndef OUTPUT_OUTCOME_H
#define OUTPUT_OUTCOME_H

#include "analysis/outcome.h"

/* after is NULL if nothing was measured again. limit is as for show_advice(). */
void show_outcome(const struct advice *advice, const struct outcome *outcome,
		  const struct profile *before, const struct profile *after, u64 limit);

#endif
