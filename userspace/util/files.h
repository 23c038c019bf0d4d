/* SPDX-License-Identifier: GPL-2.0-only */
/* Opening and reading files, and the limit on descriptors. */
#ifndef UTIL_FILES_H
#define UTIL_FILES_H

#include <stdio.h>

#include "util/base.h"

/* Reads the start of a file, without its last newline. The path is given as for printf(). */
int file_read_text(char *text, size_t size, const char *format, ...) PRINTF(3);
/* The same for a file that need not exist: text is empty if it cannot be read. */
void file_read_or_empty(char *text, size_t size, const char *format, ...) PRINTF(3);
/* open(2) with O_CLOEXEC and a formatted path. Like open(2), it only sets errno on failure. */
int file_open(int flags, const char *format, ...) PRINTF(2);
/*
 * Closes an O_PATH descriptor, which may be negative, and opens its file for reading if that is an
 * ordinary one. For paths that a target controls: opening a device can have effects.
 */
int file_open_ordinary(int path_fd);
/* Returns an O_PATH descriptor. Neither ".." nor a link leads out of root. */
int file_find_under(int root, const char *path);

/* Reserves descriptors 0 to 2, and raises RLIMIT_NOFILE to its hard limit. */
void files_init(void);
/* For a child that is about to exec. */
void files_restore_limit(void);
/* The lowest free number is always given, so a descriptor's own tells how many are in use. */
bool file_is_within_share(int fd, double share);
/* Records the failure for EMFILE, and returns FAILED. */
int file_fail_no_descriptors(void);

#endif
