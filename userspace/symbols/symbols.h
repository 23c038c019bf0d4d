/* SPDX-License-Identifier: GPL-2.0-only */
/* Function names for the code that processes have mapped. */
#ifndef SYMBOLS_SYMBOLS_H
#define SYMBOLS_SYMBOLS_H

#include "pagetable/source.h"
#include "symbols/unnamed.h"

struct elf_symbols;
struct symbols;

DEFINE_VECTOR(offsets, u64);

struct symbol {
	const char *name; /* owned by struct symbols; equal names are the same pointer */
	enum unnamed why; /* if name is NULL */
};

/*
 * Opens what names the code of the executable VMAs, while the process lives. This is cheap when
 * nothing is new. *symbols starts as NULL.
 */
void symbols_hold_files(struct symbols **symbols, const struct source *source);
/* code is the VMA that holds address. The process may be gone, and symbols may be NULL. */
struct symbol symbols_find(struct symbols *symbols, pid_t pid, const struct vma *code, u64 address);
/* Returns the ELF file of that code, and gives the address's offset in it; or returns NULL. */
struct elf_symbols *symbols_file_of(struct symbols *symbols, pid_t pid, const struct vma *code,
				    u64 address, u64 *offset);
/* Returns the offsets in a VMA's file of the functions that it maps, of this plain or short name. */
struct offsets symbols_locate(struct symbols *symbols, const struct vma *code, const char *name);
/* Whether a walk of the process has seen code that only its perf map could name. */
bool symbols_may_have_jit(const struct symbols *symbols, pid_t pid);
void symbols_free(struct symbols *symbols);

/* Returns a new string, which is a copy if the name is not mangled. */
char *symbol_demangle(const char *name);
/* Returns a new string: a demangled name without its parameters and template arguments. */
char *symbol_short_name(const char *name);

#endif
