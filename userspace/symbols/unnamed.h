/* SPDX-License-Identifier: GPL-2.0-only */
/* Why code has no function name, and how to get one. */
#ifndef SYMBOLS_UNNAMED_H
#define SYMBOLS_UNNAMED_H

#include "label/label.h"

/* Recordings store these values: add at the end only. */
enum unnamed {
	UNNAMED_NONE,
	UNNAMED_ENDED, /* the process ended before its mappings were read */
	UNNAMED_KERNEL,
	UNNAMED_UNREADABLE, /* the mapped file could not be read, or was overwritten */
	UNNAMED_STRIPPED,
	UNNAMED_DEBUG_MISMATCH, /* stripped, and the debug file found is of another build */
	UNNAMED_NO_SYMBOL, /* the file has a full symbol table, with a gap here */
	UNNAMED_NO_PERF_MAP,
	UNNAMED_BAD_PERF_MAP,
	UNNAMED_NOT_IN_PERF_MAP,
	UNNAMED_VDSO,
	UNNAMED_STALE_PERF_MAP,
	UNNAMED_OVER_LIMIT,
	UNNAMED_REASONS
};

/* For JSON. NULL for UNNAMED_NONE, and "unknown" for a value from a later version. */
const char *unnamed_name(enum unnamed why);

/* The process that ran the code. All zero means that it is not known. */
struct code_runner {
	pid_t pid;
	struct runtimes runtimes;
	bool has_ended;
};

/*
 * Returns a new string of whole sentences, or NULL for UNNAMED_NONE. mapping is the name of the
 * code's VMA, which is made safe for a terminal here.
 */
char *unnamed_sentence(enum unnamed why, const char *mapping, const struct code_runner *runner);

#endif
