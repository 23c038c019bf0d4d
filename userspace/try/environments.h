/* SPDX-License-Identifier: GPL-2.0-only */
/* The tool's own environment, without and with a fix. */
#ifndef TRY_ENVIRONMENTS_H
#define TRY_ENVIRONMENTS_H

#include "advice/steps.h"
#include "try/speedup.h"

struct environments {
	VECTOR(char *) of[SIDES]; /* each ends with NULL */
};

/*
 * Both get as many variables and as many bytes, since the environment's size moves the stack, and
 * that alone can change a program's speed.
 */
struct environments environments_make(const struct steps *steps);
void environments_free(struct environments *environments);

#endif
