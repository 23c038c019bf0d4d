/* SPDX-License-Identifier: GPL-2.0-only */
/* An output file, which has no name until it is whole. */
#ifndef UTIL_NEW_FILE_H
#define UTIL_NEW_FILE_H

#include <stdio.h>

#include "util/base.h"

struct new_file {
	FILE *stream;
	char *path;
	mode_t mode;
	bool is_direct; /* a device or a pipe, which is written as it is */
};

/* Opens a file that replaces path on new_file_commit(). Returns NULL on failure. */
struct new_file *new_file_open(const char *path, mode_t mode);
/* Both free the file. */
int new_file_commit(struct new_file *file);
void new_file_discard(struct new_file *file);

#endif
