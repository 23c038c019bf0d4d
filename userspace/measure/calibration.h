/* SPDX-License-Identifier: GPL-2.0-only */
/* What page walks and page faults cost on this machine, timed on the tool's own memory. */
#ifndef MEASURE_CALIBRATION_H
#define MEASURE_CALIBRATION_H

#include "profile/worth.h"

/* It disturbs caches and the THP counters in /proc/vmstat, so it must not overlap a measurement. */
void calibration_run(struct calibration *calibration, enum calibration_scope scope);

#endif
