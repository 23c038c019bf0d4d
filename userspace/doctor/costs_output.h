/* SPDX-License-Identifier: GPL-2.0-only */
/* doctor's rows for the calibration. Each function returns a string for the caller to free. */
#ifndef DOCTOR_COSTS_OUTPUT_H
#define DOCTOR_COSTS_OUTPUT_H

#include "profile/profile.h"

char *doctor_walk_text(const struct calibration *calibration);
/* Returns NULL if walks were not timed. */
char *doctor_reach_text(const struct calibration *calibration);
char *doctor_fault_text(const struct calibration *calibration);

#endif
