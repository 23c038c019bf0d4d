/* SPDX-License-Identifier: GPL-2.0-only */
/* The symbols of one ELF file. It is opened while it is mapped, and read only if it is asked. */
#ifndef SYMBOLS_ELF_SYMBOLS_H
#define SYMBOLS_ELF_SYMBOLS_H

#include <gelf.h>

#include "proc/process.h"
#include "symbols/call_frames.h"
#include "symbols/source_lines.h"
#include "symbols/symbol_table.h"
#include "symbols/symbols.h"

struct elf_symbols;

/* Takes ownership of fd, the file that process maps from path. Returns NULL if it is not ELF. */
struct elf_symbols *elf_symbols_open(int fd, const struct process *process, const char *path);
/* Looks up an offset in the file. If it has no name, returns NULL and sets *why. */
struct named_range *elf_symbols_find(struct elf_symbols *file, u64 offset, enum unnamed *why);
/* Returns where the functions of this name start in the file. */
struct offsets elf_symbols_locate(struct elf_symbols *file, const char *name);
/* Returns the address that the linker gave to an offset in the file, or 0. */
u64 elf_symbols_address(const struct elf_symbols *file, u64 offset);
/* These read more of the file when they are first called, and may return NULL. */
struct call_frames *elf_symbols_call_frames(struct elf_symbols *file);
struct source_lines *elf_symbols_source_lines(struct elf_symbols *file);
/* Returns the variables of a page or more, by address. Unless may_read, only if they were read. */
const struct named_ranges *elf_symbols_variables(struct elf_symbols *file, bool may_read);
void elf_symbols_free(struct elf_symbols *file);

/* Returns the section of this name, or NULL. */
Elf_Scn *elf_section_named(Elf *elf, const char *name);

/*
 * Returns a descriptor of a file of the same build that has a .symtab, or -1. path is that of the
 * process's VMA. *why is the reason to give if there is none.
 */
int debug_file_open(const struct process *process, const char *path, Elf *elf, enum unnamed *why);
/*
 * The same for the file of this build ID, to which dwz has moved what several share, in the host's
 * /usr/lib/debug alone.
 */
int debug_file_open_shared(const char *path, const void *id, size_t size);

/* Adds FUNCTION@plt for each entry, and the section's name for the rest of it. */
/* Returns whether the budget of target_spend() sufficed. */
bool plt_add_entries(Elf *elf, struct symbol_table *table);

#endif
