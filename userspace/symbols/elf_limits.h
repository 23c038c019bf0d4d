/* SPDX-License-Identifier: GPL-2.0-only */
/* libelf and libdwfl allocate and loop by whatever sizes a file claims. These bound that. */
#ifndef SYMBOLS_ELF_LIMITS_H
#define SYMBOLS_ELF_LIMITS_H

#include <gelf.h>

#include "util/base.h"

/* As elf_begin(). If the headers or notes are past the limits, it returns NULL and sets *is_over. */
Elf *elf_begin_within_limits(int fd, bool *is_over);
/* Takes the tables that name functions out of the budget. Returns whether there was enough. */
bool elf_spend_on_tables(int fd);
/* The same for its debug information. Without any, there is never enough. */
bool elf_spend_on_dwarf(Elf *elf);
/*
 * MiniDebugInfo and a dynamic segment do not tell their size beforehand, so the tool's memory is
 * capped between these two. The second returns whether the cap and the budget held.
 */
void elf_cap_begin(void);
bool elf_cap_end(void);
/* The same cap for a call that is made often, and keeps little. */
void elf_cap_briefly(bool is_capped);

#endif
