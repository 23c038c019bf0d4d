/* SPDX-License-Identifier: GPL-2.0-only */
/* What pagewalk stalls prints, as text and as JSON. */
#ifndef STALLS_SCREENS_H
#define STALLS_SCREENS_H

#include "output/table.h"
#include "profile/profile.h"

extern const struct column stalls_worst_columns[];

/* limit is on the worst stalls: 0 for all, or LIMIT_NOT_GIVEN. command may be NULL. */
void stalls_show(const struct profile *profile, char *const *command, u64 limit);
/* Writes the row of an interval that has just ended. *table starts as NULL. */
void stalls_show_interval(struct table **table, const struct profile *profile, double elapsed);

#endif
