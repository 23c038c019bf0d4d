/* SPDX-License-Identifier: GPL-2.0-only */
/* Finds the separate debug file of a stripped ELF file, on this machine alone. */
#ifndef SYMBOLS_DEBUG_FILE_H
#define SYMBOLS_DEBUG_FILE_H

#include <gelf.h>

#include "proc/process.h"
#include "symbols/unnamed.h"

/* Returns the section of this name, or NULL. */
Elf_Scn *elf_section_named(Elf *elf, const char *name);

/*
 * Returns a descriptor of a file of the same build that has a .symtab, or -1. path is that of the
 * process's VMA. *why is the reason to give if there is none.
 */
int debug_file_open(const struct process *process, const char *path, Elf *elf, enum unnamed *why);

#endif
