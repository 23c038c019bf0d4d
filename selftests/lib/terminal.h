/* SPDX-License-Identifier: GPL-2.0-only */
/* A real terminal, tmux, with one command in it. It goes with the test that opened it. */
#ifndef LIB_TERMINAL_H
#define LIB_TERMINAL_H

#include "lib/require.h"

/* The screen stays when the shell command has ended, with "status N" on it. */
void tmux_start(int columns, int lines, const char *command);
/* By tmux's names, such as "Down Enter". */
void tmux_press(const char *keys);
void tmux_resize(int columns, int lines);
/* Ends the terminal, as a lost connection does. */
void tmux_hang_up(void);

/*
 * Each waits until the screen matches, or does not match, an extended regular
 * expression, and returns it. The line in reverse video starts with ">".
 */
char *screen_shows(const char *pattern, ...) PRINTF(1);
char *screen_lacks(const char *pattern, ...) PRINTF(1);

#endif
