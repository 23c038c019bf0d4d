/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading a little of another process's memory, without faulting any of it in. */
#ifndef LABEL_PEEK_H
#define LABEL_PEEK_H

#include "proc/vmas.h"

struct peek;

/*
 * Gives a way to read a page by its physical address. Without one, /proc/PID/mem is used, which
 * marks the page as referenced and sets a huge page's Accessed bit: see FOLL_TOUCH.
 */
void peek_set_frame_reader(int (*read_frame)(u64 physical, void *to));

struct peek *peek_new(const struct process *process, const struct vmas *vmas);
void peek_free(struct peek *peek);
/* Fails, without a message, if a page is not resident or too many have been read. */
int peek_read(struct peek *peek, u64 address, void *to, size_t size);
/* Returns 0 if the word cannot be read. */
u64 peek_word(struct peek *peek, u64 address);
/* Whether this string, of at most 63 bytes, is at the address. */
bool peek_has_string(struct peek *peek, u64 address, const char *text);

#endif
