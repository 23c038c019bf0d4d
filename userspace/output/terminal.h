/* SPDX-License-Identifier: GPL-2.0-only */
/* The whole terminal, through ncurses: lines out, and keys in. */
#ifndef OUTPUT_TERMINAL_H
#define OUTPUT_TERMINAL_H

/* Any other key is its character. */
enum key {
	NO_KEY = 0,
	PRESSED_UP = 256,
	PRESSED_DOWN,
	PRESSED_PAGE_UP,
	PRESSED_PAGE_DOWN,
	PRESSED_HOME,
	PRESSED_END,
	PRESSED_OPEN,
	PRESSED_BACK,
	PRESSED_QUIT, /* or a signal has asked for it, or the terminal has gone */
	MUST_REDRAW,
};

enum style {
	STYLE_PLAIN,
	STYLE_BOLD,
	STYLE_REVERSE
};

int terminal_open(void);
void terminal_close(void);

/* Blanks the next frame, and gives its size. */
void terminal_begin(int *lines, int *columns);
/* The text must be safe for a terminal. What does not fit is cut. */
void terminal_put(int line, const char *text, enum style style);
void terminal_end(void);

/* Waits for a key. Returns NO_KEY at the deadline, which is a clock_now() time. */
int terminal_key(double deadline);

#endif
