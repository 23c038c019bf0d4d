/* SPDX-License-Identifier: GPL-2.0-only */
/* The recording file, as docs/recordings.md describes it. It is released: only add to it. */
#ifndef CAPTURE_FILE_FORMAT_H
#define CAPTURE_FILE_FORMAT_H

#include "capture/file/recording.h"

#define RECORDING_VERSION 1

/* A skippable zstd frame, so that the whole file is a zstd stream. */
struct recording_header {
	char magic[16];
	u32 version;
};

#define RECORDING_MAGIC "\x57\x2a\x4d\x18\x0c\0\0\0pagewalk"

#define BLOCK_TABLES SOURCE_BATCH
#define BLOCK_BYTES (BLOCK_TABLES * sizeof(struct pw_table))

/* What each of the other frames holds. Its size is the frame's. */
struct block {
	u32 section : 8;
	u32 member : 24; /* whose it is; the first process's also has the sections of the whole */
	u32 index; /* within the section; for SECTION_END, how many blocks came before */
	union {
		u8 bytes[BLOCK_BYTES];
		/* Each entry is stored as its difference from the last, to compress better. */
		struct pw_table tables[BLOCK_TABLES];
	};
};

#define BLOCK_HEAD offsetof(struct block, bytes)

/* The code_fn of SECTION_PROCESS. data is a struct source. */
void code_source(struct codec *codec, void *data);

#endif
