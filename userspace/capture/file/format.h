/* SPDX-License-Identifier: GPL-2.0-only */
/* The recording file, as docs/formats.md describes it. It is released: only add to it. */
#ifndef CAPTURE_FILE_FORMAT_H
#define CAPTURE_FILE_FORMAT_H

#include "pagetable/batch.h"
#include "pagetable/source.h"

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

/* Tables are stored as a walk meets them: by address, and parents first. */
static inline u64 table_order(u64 va, unsigned int level)
{
	return va + PW_MAX_LEVELS - level;
}

struct block_ref {
	u64 offset;
	u64 end; /* of a block of tables: above the table_order() of its last one */
	u32 section;
};

/* Where blocks are: in a file, which its sources share, or in memory. */
struct store {
	char *path;
	int fd;
	char *bytes; /* NULL for a file */
	size_t size;
	size_t users;
	size_t budget;
};

/* The state of a source that reads a store. */
struct member {
	struct store *store;
	u32 number;
	VECTOR(struct block_ref) table_blocks;
	VECTOR(struct block_ref) other_blocks;
};

/* Returns a source with no blocks yet. The store is freed with the last of its sources. */
struct source *stored_source_new(struct store *store, u32 number);

#endif
