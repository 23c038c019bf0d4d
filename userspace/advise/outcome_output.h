/* SPDX-License-Identifier: GPL-2.0-only */
/* The report of advise --apply: before and after, and what was not done and why. */
#ifndef ADVISE_OUTCOME_OUTPUT_H
#define ADVISE_OUTCOME_OUTPUT_H

#include "apply/outcome.h"

/* after is NULL if nothing was measured again. limit is as for advice_show(). */
void outcome_show(const struct advice *advice, const struct outcome *outcome,
		  const struct profile *before, const struct profile *after, u64 limit);
/* The JSON of what was done, which is all that there is once the process has gone. */
void outcome_put_applied(const struct advice *advice, const struct outcome *outcome,
			 bool has_after);

#endif
