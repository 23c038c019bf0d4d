/* SPDX-License-Identifier: GPL-2.0-only */
/* The names, sentences and fixes of waste. The caller frees those that are not const. */
#ifndef VIEWS_ADVICE_WASTE_TEXT_H
#define VIEWS_ADVICE_WASTE_TEXT_H

#include "advice/advice.h"
#include "advice/steps.h"

const char *waste_kind_name(enum waste_kind kind);
/* NULL if the cause is not known. */
const char *waste_cause_name(const struct advice *advice, enum waste_kind kind);
/* Why a kind could not be looked for. */
const char *waste_unmeasured_text(const struct advice *advice, enum waste_kind kind);

/* Says how much is wasted, in what, and where. */
char *waste_sentence(const struct advice *advice, const struct waste *waste);
char *waste_fix_text(const struct advice *advice, const struct waste *waste);
/* The commands that a fix of waste may have in it. */
struct steps waste_steps(void);
/* Sets RSS against the cgroup's charge. NULL if there is no difference worth explaining. */
char *waste_account_sentence(const struct advice *advice);
/* The warning that khugepaged will fill sparse ranges, and its fix. NULL if little is at stake. */
char *waste_refill_sentence(const struct advice *advice);
char *waste_refill_fix_text(const struct advice *advice);

#endif
