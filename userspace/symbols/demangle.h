/* SPDX-License-Identifier: GPL-2.0-only */
/* Making the names of C++ and Rust functions readable. */
#ifndef SYMBOLS_DEMANGLE_H
#define SYMBOLS_DEMANGLE_H

/* Returns a new string, which is a copy if the name is not mangled. */
char *symbol_demangle(const char *name);
/* Returns a new string: a demangled name without its parameters and template arguments. */
char *symbol_short_name(const char *name);

#endif
