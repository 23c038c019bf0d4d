/* SPDX-License-Identifier: GPL-2.0-only */
/* What a machine allows, and how to get the rest. */
#ifndef OUTPUT_MACHINE_H
#define OUTPUT_MACHINE_H

#include "analysis/machine.h"

void show_machine(const struct machine *machine);

#endif
