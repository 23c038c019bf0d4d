/* SPDX-License-Identifier: GPL-2.0-only */
/* Locks that keep one pagewalk from spoiling another's work. They go when their holder does. */
#ifndef UTIL_LOCK_H
#define UTIL_LOCK_H

#include <sys/types.h>

#include "util/base.h"

#define ALL_PROCESSES 0

/* Locks one process, or all. Returns false if another pagewalk has done so. */
bool lock_process(pid_t pid);
void lock_release_processes(void);
/* A lock of the whole machine, apart from those. It prints the note if it has to wait. */
void lock_machine(const char *note);

#endif
