/* SPDX-License-Identifier: GPL-2.0-only */
/* What was collapsed or split, and why the rest was not. */
#ifndef VIEWS_ADVICE_ATTEMPTS_H
#define VIEWS_ADVICE_ATTEMPTS_H

#include "apply/outcome.h"
#include "output/answer.h"

json_object *attempt_row(const struct advice *advice, const struct outcome *outcome,
			 const struct attempt *attempt);
const char *attempts_stop_reason(enum stop stop);
/* Why the most memory was not changed, as a new string. NULL if all was. */
char *attempts_main_reason(const struct advice *advice, const struct outcome *outcome);
/* Adds what was not changed: with is_merged a line for each reason, and otherwise for each range. */
void answer_add_skipped(struct answer *answer, const struct advice *advice,
			const struct outcome *outcome, bool is_merged);
/* After a split: warns if khugepaged will collapse the memory again, and says how to stop that. */
void answer_add_return_of_thp(struct answer *answer, const struct outcome *outcome);

#endif
