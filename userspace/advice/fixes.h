/* SPDX-License-Identifier: GPL-2.0-only */
/* Decides what to do about a finding. */
#ifndef ADVICE_FIXES_H
#define ADVICE_FIXES_H

#include "advice/advice.h"
#include "advice/steps.h"

enum alternative {
	ALTERNATIVE_APPLY, /* acts at once, and does not last */
	ALTERNATIVE_COMPACT, /* where --apply finds no 2M frames */
	ALTERNATIVE_LATER, /* for a finding that is to be left as things stand */
	ALTERNATIVE_ALWAYS, /* THP for the whole machine, in place of a change of code */
	ALTERNATIVES
};

struct fix {
	struct steps steps; /* empty for ACTION_LEAVE, and where only waiting helps */
	struct steps alternatives[ALTERNATIVES];
};

/* Without is_exact, a change of code has no addresses, so that findings can share it. */
struct fix fix_of(const struct advice *advice, const struct finding *finding, bool is_exact);
void fix_free(struct fix *fix);
/* Whether it is recommended, and has a step that its reader can be expected to take. */
bool fix_is_practical(const struct advice *advice, const struct finding *finding);
/* Returns its steps and those of its alternatives. */
struct steps fix_all_steps(const struct advice *advice, const struct finding *finding);

/* from is the present value, or NULL if that is unknown. The caller sets the purpose. */
struct step *fix_add_setting(struct steps *steps, const char *path, const char *from,
			     const char *to);
/* Sets max_ptes_none to 0. */
struct step *fix_stop_refills(struct steps *steps, const struct thp_policy *policy);
/* Adds a step for each variable of the options. Its value also has what all wants of it. */
void fix_add_variables(struct steps *steps, const struct thp_facts *facts, u32 options, u32 all);
/*
 * Returns the environment steps of all recommended findings, one for each variable. Each value is
 * merged with that of the first process. The caller frees them with steps_free().
 */
struct steps advice_environment_steps(const struct advice *advice);

#endif
