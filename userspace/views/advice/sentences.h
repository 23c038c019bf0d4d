/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The sentences of advice, for both the text and the HTML report. They are built from the
 * phrases of reasons.h and fix_text.h. Each function returns a string for the caller to free.
 */
#ifndef VIEWS_ADVICE_SENTENCES_H
#define VIEWS_ADVICE_SENTENCES_H

#include "advice/advice.h"

/* Follows any advice that recommends huge pages. */
#define ADVICE_CAVEAT "No speed-up is promised: 'pagewalk try -- COMMAND' measures it."

/* "Java heap", or "1,107 x 256K V8 heap" */
char *advice_label_text(const struct finding *finding);
/* "1.9 GiB in 3 ranges, with 81.0% of the misses" */
char *advice_extent_text(const struct advice *advice, const struct finding_sum *sum);

/* Says how much memory should be in huge pages, or that none should. */
char *advice_verdict_sentence(const struct advice *advice);
/* Says that shared memory has users outside the target. NULL if not, or if that is a service. */
char *advice_outsiders_sentence(const struct advice *advice);
/* Says how many TLB entries huge pages would save, and how much memory they would cost. */
char *advice_cost_sentence(const struct cost *cost);
/* Gives the finding's most fundamental reason. */
char *advice_reason_sentence(const struct advice *advice, const struct finding *finding);
/*
 * Gives the steps to take, to follow a label such as "Fix:", or for ACTION_LEAVE a
 * sentence that needs no label. is_exact is as for advice_fix_text().
 */
char *advice_action_text(const struct advice *advice, const struct finding *finding, bool is_exact);

#endif
