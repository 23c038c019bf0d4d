/* SPDX-License-Identifier: GPL-2.0-only */
/* Words for the commands that users are to type. */
#ifndef UTIL_SHELL_H
#define UTIL_SHELL_H

/* Returns a new string that any shell reads as these bytes, and that any terminal can show. */
char *shell_word(const char *text);

#endif
