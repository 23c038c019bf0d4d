/* SPDX-License-Identifier: GPL-2.0-only */
/* For benchmarks, which time things side by side and print ratios. */
#ifndef LIB_TIMING_H
#define LIB_TIMING_H

#include "lib/require.h"

/* The value below which this share of them lie. It sorts them. */
double quantile(double *values, size_t count, double share);
/* Runs a program with its output thrown away. Returns its peak memory in bytes. */
u64 run_quietly(char *const *argv);
/* A stopped process with a memfd of that size mapped that many times, in 4K pages. */
pid_t start_mapper(u64 file_bytes, unsigned int times, char **start);

#endif
