/* SPDX-License-Identifier: GPL-2.0-only */
/* The one thing to do first, out of all the findings and the waste. */
#ifndef ADVICE_PLAN_H
#define ADVICE_PLAN_H

#include "advice/advice.h"
#include "advice/steps.h"

struct plan {
	/* The label that it is for. NULL if huge pages are not worth anyone's trouble. */
	const struct advised_label *label;
	struct steps steps; /* what to do */
	struct steps for_now; /* --apply, where the steps need a restart */
	struct steps to_last; /* a change of code, where the steps do not last */
	u64 bytes; /* that it is for */
	u32 options; /* that the steps set */
	/* Of the labels that it is for, but extra_bytes is of all that a switch reaches. */
	struct cost cost;
	const struct advised_label *other; /* the heaviest that needs another fix; or NULL */
};

/* The plan for this label, which may be NULL. It is empty if there is no fix. */
struct plan plan_of_label(const struct advice *advice, const struct advised_label *label);
/* The same as plan_of(), whatever the estimate of the gain. */
struct plan plan_of_fix(const struct advice *advice);
struct plan plan_of(const struct advice *advice, const struct profile *profile);
/* Whether the label's fix is worth making, by this plan or after it. */
bool plan_fixes(const struct plan *plan, const struct advised_label *label);
void plan_free(struct plan *plan);

#endif
