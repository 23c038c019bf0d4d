/* SPDX-License-Identifier: GPL-2.0-only */
/* What advise prints, without --apply and with it. */
#ifndef ADVISE_SCREENS_H
#define ADVISE_SCREENS_H

#include "advice/advice.h"
#include "output/columns.h"

struct outcome;

extern const struct column advice_columns[];

/* limit is the number of findings that --verbose lists: 0 for all, or LIMIT_NOT_GIVEN. */
void advice_show(const struct advice *advice, const struct profile *profile, u64 limit);

/* after is NULL if nothing was measured again. limit is as for advice_show(). */
void outcome_show(const struct advice *advice, const struct outcome *outcome,
		  const struct profile *before, const struct profile *after, u64 limit);
/* The JSON of what was done, which is all that there is once the process has gone. */
void outcome_put_applied(const struct advice *advice, const struct outcome *outcome,
			 bool has_after);

#endif
