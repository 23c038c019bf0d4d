/* SPDX-License-Identifier: GPL-2.0-only */
/* How much memory there is to spend. */
#ifndef SOURCE_HEADROOM_H
#define SOURCE_HEADROOM_H

#include "source/process.h"

u64 machine_memory(void);
/* What the process could still take: on this machine, and in its cgroup. */
u64 memory_headroom(const struct process *process);

#endif
