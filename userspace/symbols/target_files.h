/* SPDX-License-Identifier: GPL-2.0-only */
/* Opening files whose paths a target controls. Like open(2), these only set errno on failure. */
#ifndef SYMBOLS_TARGET_FILES_H
#define SYMBOLS_TARGET_FILES_H

#include "proc/process.h"

/* Each of these two returns an O_PATH descriptor, which opens no device and waits for no FIFO. */
int target_root(const struct process *process);
int target_entry(int directory, const char *name);

/* Returns fd, to be held for the whole measurement, or closes it if few descriptors are left. */
int target_hold(int fd);

/*
 * All that is read or kept to name a measurement's functions comes out of one budget. Returns
 * whether there was enough. If not, nothing is taken, and the result says what it lacks.
 */
bool target_spend(u64 bytes);
void target_reset_budget(void);
/* What one name is charged besides its own bytes. */
#define SYMBOL_BYTES 128

#endif
