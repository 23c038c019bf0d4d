/* SPDX-License-Identifier: GPL-2.0-only */
/* The best way of placing misses that a machine allows. */
#ifndef MISSES_METHOD_H
#define MISSES_METHOD_H

#include "misses/pmu.h"

#define METHOD_BEST METHODS

/*
 * Returns the method to use, or fails if the one that is wanted cannot be. When
 * the best is METHOD_NONE, failure() says why, and what would give more.
 * is_ours tells that the process was started to be measured.
 */
int method_choose(const struct pmu *pmu, const struct source *target, enum method wanted,
		  bool is_ours);

#endif
