/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Advice for the targets of a command. The result is in advice.h. advice_json.h makes its rows, and
 * sentences.h and waste_text.h its text.
 */
#ifndef ADVICE_ADVICE_LOAD_H
#define ADVICE_ADVICE_LOAD_H

#include "advice/advice.h"
#include "capture/targets.h"

enum advice_use {
	ADVICE_TO_SHOW,
	ADVICE_TO_APPLY,
	ADVICE_TO_APPLY_IN_RANGES, /* the user has chosen the memory, so none is cold */
};

/* Advice and the facts that it points into. */
struct loaded_advice {
	struct advice advice;
	VECTOR(struct thp_facts) facts;
};

/*
 * Makes advice for all targets, as capture_targets() leaves them. One of a set that has exited
 * since is dropped. The targets must outlive the result, which needs unloading only after success.
 */
int advice_load(struct targets *targets, const struct profile *profile, enum advice_use use,
		struct loaded_advice *loaded);
void advice_unload(struct loaded_advice *loaded);

#endif
