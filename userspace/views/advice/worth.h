/* SPDX-License-Identifier: GPL-2.0-only */
/* The verdict in time and the machine's costs behind it, as text and as JSON. */
#ifndef VIEWS_ADVICE_WORTH_H
#define VIEWS_ADVICE_WORTH_H

#include "output/json.h"
#include "profile/profile.h"

/* "at most 12% of its CPU time, by estimate", as a new string. NULL if nothing was measured. */
char *worth_gain_text(const struct profile *profile);
/* Gives the parts of that, and why any is missing. The caller frees it. */
char *worth_sentence(const struct profile *profile);
/* Prints nothing where the user asked for no measurement. */
void worth_print(const struct profile *profile);
/* The value of "verdict". Its "text" is the sentence. */
json_object *worth_json(const struct profile *profile);
/* The value of "calibration"; NULL if it was not run. */
json_object *worth_calibration_json(const struct calibration *calibration);

#endif
