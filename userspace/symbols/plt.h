/* SPDX-License-Identifier: GPL-2.0-only */
/* Names for the entries of an x86-64 PLT, which have no symbols. */
#ifndef SYMBOLS_PLT_H
#define SYMBOLS_PLT_H

#include <gelf.h>

#include "symbols/symbol_table.h"

/* Adds FUNCTION@plt for each entry, and the section's name for the rest of it. */
/* Returns whether the budget of target_spend() sufficed. */
bool plt_add_entries(Elf *elf, struct symbol_table *table);

#endif
