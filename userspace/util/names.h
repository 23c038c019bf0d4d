/* SPDX-License-Identifier: GPL-2.0-only */
/* File and process names may hold any bytes. These make them safe to show. */
#ifndef UTIL_NAMES_H
#define UTIL_NAMES_H

#include <stdbool.h>

#include "util/base.h"

bool name_is_utf8(const char *name);

/* Both return a new string, with \xNN for each byte that is invalid or unprintable. */
char *name_as_utf8(const char *name);
char *name_for_terminal(const char *name);

/* Returns a new string that any shell reads as these bytes, and that any terminal can show. */
char *shell_word(const char *text);
/* Returns a command and its arguments as such words, in a new string. */
char *shell_line(char *const *command);
/* Continues a line with backslashes, outside quotes, so that it fits a width. A new string. */
char *shell_fold(const char *line, size_t width);

#endif
