/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * madvise_collapse() calls lru_add_drain_all(), which needs a kworker on every CPU, while it holds
 * the target's mmap lock. A real-time thread that does not sleep keeps that kworker from running.
 */
#ifndef APPLY_REALTIME_H
#define APPLY_REALTIME_H

#include "util/base.h"

/*
 * Fails if a real-time thread of any process is keeping a CPU. If the user allows stalls, it fails
 * only where they would have no end.
 */
int realtime_check_cpus(bool allows_stalls);

#endif
