/* SPDX-License-Identifier: GPL-2.0-only */
/* Finds out what a machine allows, by trying each thing on the tool itself. */
#ifndef DOCTOR_PROBE_H
#define DOCTOR_PROBE_H

#include "doctor/machine.h"
#include "measure/pmu/self_test.h"

/*
 * Fills in machine. It needs no privilege, but as root it may load the module. kind is the source
 * that was asked for.
 */
void machine_probe(struct machine *machine, enum source_kind kind, enum self_test_length length);
void machine_free(struct machine *machine);

#endif
