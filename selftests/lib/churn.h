/* SPDX-License-Identifier: GPL-2.0-only */
/* Processes that never stop making and freeing page tables, for the stress test. */
#ifndef LIB_CHURN_H
#define LIB_CHURN_H

#include "lib/require.h"

/*
 * What their pages and pipes are filled with. A freed table is soon such a page, and each
 * word of it would then pass for a present entry.
 */
#define POISON 0x000badbadbad0067ULL

/* Here each PTE table has a page in one slot alone, so no other table can pass for it. */
#define ARENA (32ULL << 40)
#define ARENA_BYTES (4ULL << 40)

static inline unsigned int arena_slot(u64 va)
{
	return 7 + (va >> 21) % 8 * 61;
}

#define CHURNERS 7

/* Fills in their PIDs, which must be in shared memory: the last one keeps changing. */
void churn_start(pid_t pids[CHURNERS]);

#endif
