/* SPDX-License-Identifier: GPL-2.0-only */
/* The bits of /proc/PID/pagemap, which fs/proc/task_mmu.c keeps to itself. */
#ifndef PROC_PAGEMAP_H
#define PROC_PAGEMAP_H

#define PAGEMAP_PRESENT (1ULL << 63)
#define PAGEMAP_SWAP (1ULL << 62)
#define PAGEMAP_FILE (1ULL << 61)
#define PAGEMAP_SOFT_DIRTY (1ULL << 55)
#define PAGEMAP_EXCLUSIVE (1ULL << 56)
#define PAGEMAP_PFN ((1ULL << 55) - 1)

#endif
