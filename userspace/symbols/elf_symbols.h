/* SPDX-License-Identifier: GPL-2.0-only */
/* The functions of one ELF file. It is opened while it is mapped, and read only if it is asked. */
#ifndef SYMBOLS_ELF_SYMBOLS_H
#define SYMBOLS_ELF_SYMBOLS_H

#include "proc/process.h"
#include "symbols/symbol_table.h"
#include "symbols/unnamed.h"

struct elf_symbols;

/* Takes ownership of fd, the file that process maps from path. Returns NULL if it is not ELF. */
struct elf_symbols *elf_symbols_open(int fd, const struct process *process, const char *path);
/* Looks up an offset in the file. If it has no name, returns NULL and sets *why. */
struct named_range *elf_symbols_find(struct elf_symbols *file, u64 offset, enum unnamed *why);
void elf_symbols_free(struct elf_symbols *file);

#endif
