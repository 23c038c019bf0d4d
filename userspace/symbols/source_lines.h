/* SPDX-License-Identifier: GPL-2.0-only */
/* The source file and line of an address, and the functions that were inlined there, from DWARF. */
#ifndef SYMBOLS_SOURCE_LINES_H
#define SYMBOLS_SOURCE_LINES_H

#include "util/base.h"

/* The strings last as long as the struct source_lines. */
struct source_line {
	const char *inlined; /* the function's name, perhaps mangled; NULL for the first */
	const char *file; /* NULL if it is not known */
	u32 line;
};

DEFINE_VECTOR(source_chain, struct source_line);

struct source_lines;

/* Borrows fd. Returns NULL if the file has no debug information, or that is past the limits. */
struct source_lines *source_lines_open(int fd);
/* Gives the function that was called, and then each that was inlined. lines may be NULL. */
struct source_chain source_lines_find(struct source_lines *lines, u64 address);
void source_lines_free(struct source_lines *lines);

#endif
