/* SPDX-License-Identifier: GPL-2.0-only */
/* /tmp/perf-PID.map, in which a JIT compiler names its code. It is untrusted input. */
#ifndef SYMBOLS_PERF_MAP_H
#define SYMBOLS_PERF_MAP_H

#include "proc/process.h"
#include "symbols/symbol_table.h"
#include "symbols/unnamed.h"

/* All zero is empty. */
struct perf_maps {
	void *by_pid;
	void *directories; /* each /tmp is held once, however many processes share it */
	unsigned int held_files;
};

/* Finds the process's /tmp and its own PID, and holds what is needed to read its map later. */
void perf_maps_hold(struct perf_maps *maps, const struct process *process);
/* Reads the map at the first call. If address has no name, returns NULL and sets *why. */
struct named_range *perf_maps_find(struct perf_maps *maps, pid_t pid, u64 address,
				   enum unnamed *why);
/* Whether perf_maps_hold() was called for it. */
bool perf_maps_have(const struct perf_maps *maps, pid_t pid);
void perf_maps_free(struct perf_maps *maps);

#endif
