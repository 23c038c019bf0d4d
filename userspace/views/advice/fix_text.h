/* SPDX-License-Identifier: GPL-2.0-only */
/* A fix in words. */
#ifndef VIEWS_ADVICE_FIX_TEXT_H
#define VIEWS_ADVICE_FIX_TEXT_H

#include "advice/advice.h"

/*
 * Returns the steps in order, separated by "; ", as a new string. For ACTION_LEAVE the text starts
 * with "leave it", which programs rely on. is_exact is as for fix_of().
 */
char *advice_fix_text(const struct advice *advice, const struct finding *finding, bool is_exact);

#endif
