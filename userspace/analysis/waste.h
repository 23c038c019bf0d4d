/* SPDX-License-Identifier: GPL-2.0-only */
/* Huge pages that are barely used, and tables that are large for what they map. */
#ifndef ANALYSIS_WASTE_H
#define ANALYSIS_WASTE_H

#include "analysis/advice.h"
#include "analysis/pieces.h"

void waste_find(struct advice *advice, const struct pieces *pieces);

#endif
