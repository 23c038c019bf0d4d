/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Causes a known number of TLB misses in the tool's own memory. After a flush, the first access to
 * each page needs a page walk, whatever the size of the TLB.
 */
#ifndef MEASURE_PMU_KNOWN_MISSES_H
#define MEASURE_PMU_KNOWN_MISSES_H

#include "bpf/misses.h"
#include "util/spans.h"

/* More than any first-level TLB holds, and fewer than any second level does. */
#define KNOWN_MISSES 256

/* Maps the pages to miss on and returns them, or NULL on failure. */
char *known_misses_map(void);
void known_misses_unmap(char *pages);
/*
 * Flushes the pages, and then loads from, stores to or executes each one, passes times. Only the
 * first pass causes walks. Fails if a security module forbids executable memory.
 */
int known_misses_make(char *pages, enum event event, int passes);

/* These return the addresses that miss, and the code that loads from and stores to them. */
struct span known_misses_pages(const char *pages);
struct span known_misses_code(void);

#endif
