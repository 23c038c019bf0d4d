/* SPDX-License-Identifier: GPL-2.0-only */
/* Advice in words, for both the text and the HTML report. The caller frees what is not const. */
#ifndef VIEWS_ADVICE_TEXT_H
#define VIEWS_ADVICE_TEXT_H

#include "advice/advice.h"
#include "advice/steps.h"

/* The caller frees it. */
char *advice_reason_text(const struct advice *advice, const struct finding *finding,
			 enum reason reason);
/* Says in one phrase why the finding is in 4K pages, or if it is to be left, why it stays so. */
char *advice_why_text(const struct advice *advice, const struct finding *finding);

/*
 * Returns the steps in order, separated by "; ", as a new string. For ACTION_LEAVE the text starts
 * with "leave it", which programs rely on. is_exact is as for fix_of().
 */
char *advice_fix_text(const struct advice *advice, const struct finding *finding, bool is_exact);

/* Follows any advice that recommends huge pages. */
#define ADVICE_CAVEAT "No speed-up is promised: 'pagewalk try' measures it."

/* "Java heap", or "1,107 x 256K V8 heap" */
char *advice_label_text(const struct finding *finding);
/* "1.9 GiB in 3 ranges, with 81.0% of the misses" */
char *advice_extent_text(const struct advice *advice, const struct finding_sum *sum);

/* Says how much memory should be in huge pages, or that none should. */
char *advice_summary_sentence(const struct advice *advice);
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

const char *waste_kind_name(enum waste_kind kind);
/* NULL if the cause is not known. */
const char *waste_cause_name(const struct advice *advice, enum waste_kind kind);
/* Why a kind could not be looked for. */
const char *waste_unmeasured_text(const struct advice *advice, enum waste_kind kind);

/* Says how much is wasted, in what, and where: as a phrase, and as a sentence with its cause. */
char *waste_text(const struct advice *advice, const struct waste *waste);
char *waste_sentence(const struct advice *advice, const struct waste *waste);
/* There are no steps where no fix is needed, and the text then says so. */
struct steps waste_steps(const struct advice *advice, const struct waste *waste);
char *waste_fix_text(const struct advice *advice, const struct waste *waste);
/* Sets RSS against the cgroup's charge. NULL if there is no difference worth explaining. */
char *waste_account_sentence(const struct advice *advice);
/* The warning that khugepaged will fill sparse ranges, and its fix. NULL if little is at stake. */
char *waste_refill_sentence(const struct advice *advice);
char *waste_refill_text(const struct advice *advice);
struct steps waste_refill_steps(const struct advice *advice);
char *waste_refill_fix_text(const struct advice *advice);

#endif
