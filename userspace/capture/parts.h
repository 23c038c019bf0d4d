/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of this folder share. */
#ifndef CAPTURE_PARTS_H
#define CAPTURE_PARTS_H

#include "capture/capture.h"

/* Whether it reads a running process, and not a recording or a frozen copy. */
static inline bool source_is_live(const struct source *source)
{
	return source->kind < LIVE_SOURCES;
}

/* Frees its parts, closes its source, and leaves it zero. */
void captured_close(struct captured *process);
/* Whether any of these is a part of each process. */
bool parts_are_of_processes(u32 parts);
/* Reads the parts that are about the whole set, which a recording keeps with its first process. */
int parts_read_set(struct capture *capture);
/* Writes every part that has been read. The processes must be frozen. */
int parts_write(struct capture *capture, FILE *file);

/*
 * Puts these running processes in place of the capture's, unless none can be read. Takes ownership
 * of opened, which has a source or NULL for each.
 */
int capture_replace(struct capture *capture, const struct processes *processes,
		    struct source **opened);

#endif
