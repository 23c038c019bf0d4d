/* SPDX-License-Identifier: GPL-2.0-only */
/* Why memory is in 4K pages, in words. */
#ifndef VIEWS_ADVICE_REASONS_H
#define VIEWS_ADVICE_REASONS_H

#include "advice/advice.h"

/* The caller frees it. */
char *advice_reason_text(const struct advice *advice, enum reason reason);

#endif
