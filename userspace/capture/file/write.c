// SPDX-License-Identifier: GPL-2.0-only
/* Makes a recording. Each section waits in memory, compressed, until all are there. */
#include <string.h>
#include <zstd.h>

#include "pagetable/walk.h"
#include "capture/file/format.h"
#include "util/sparse.h"

/* PID_MAX_LIMIT */
#define PID_BITS 22

struct packed {
	enum section section;
	u32 blocks;
	char *bytes;
	size_t size;
};

struct member {
	VECTOR(struct packed) sections;
};

struct recorder {
	VECTOR(struct member) members;
	struct sparse numbers; /* 1 + the index of each, by its start and PID */
	size_t numbers_given;
	u32 member; /* of the section being packed */
	ZSTD_CCtx *zstd;
	struct block block;
	size_t filled; /* bytes of the block */
	FILE *stream; /* of the section being packed */
	struct packed packing;
	char frame[ZSTD_COMPRESSBOUND(sizeof(struct block))];
};

struct recorder *recorder_new(void)
{
	struct recorder *recorder = zalloc(1, sizeof(*recorder));

	*vector_add(&recorder->members) = (struct member){};
	recorder->zstd = alloc_or_die(ZSTD_createCCtx());
	ZSTD_CCtx_setParameter(recorder->zstd, ZSTD_c_checksumFlag, 1);
	ZSTD_CCtx_setParameter(recorder->zstd, ZSTD_c_compressionLevel, 1);
	return recorder;
}

/* The first process to be named takes the first place, which always exists. */
static u32 member_of(struct recorder *recorder, const struct process *process)
{
	u64 *number = sparse_at(&recorder->numbers, process->start_time << PID_BITS | process->pid);

	if (!*number) {
		if (recorder->numbers_given++)
			*vector_add(&recorder->members) = (struct member){};
		*number = recorder->members.count;
	}
	return *number - 1;
}

static void free_sections(struct member *member)
{
	vector_for_each(packed, &member->sections)
		free(packed->bytes);
	vector_free(&member->sections);
}

bool recorder_has_layout(const struct recorder *recorder)
{
	return recorder->members.at->sections.count;
}

void recorder_drop(struct recorder *recorder, const struct process *process)
{
	u32 index = member_of(recorder, process);

	if (index)
		free_sections(&recorder->members.at[index]);
}

void recorder_free(struct recorder *recorder)
{
	vector_for_each(member, &recorder->members)
		free_sections(member);
	vector_free(&recorder->members);
	sparse_free(&recorder->numbers);
	ZSTD_freeCCtx(recorder->zstd);
	free(recorder);
}

static void write_block(struct recorder *recorder, enum section section, u32 index, FILE *to)
{
	size_t size;

	recorder->block.section = section;
	recorder->block.member = recorder->member;
	recorder->block.index = index;
	size = ZSTD_compress2(recorder->zstd, recorder->frame, sizeof(recorder->frame),
			      &recorder->block, BLOCK_HEAD + recorder->filled);
	/* With room for the worst case, it can only run out of memory. */
	fwrite(alloc_or_die(ZSTD_isError(size) ? NULL : recorder->frame), 1, size, to);
	recorder->filled = 0;
}

static void begin_section(struct recorder *recorder, u32 member, enum section section)
{
	recorder->member = member;
	recorder->packing = (struct packed){ .section = section };
	recorder->filled = 0;
	recorder->stream =
		alloc_or_die(open_memstream(&recorder->packing.bytes, &recorder->packing.size));
}

static void pack_block(struct recorder *recorder)
{
	write_block(recorder, recorder->packing.section, recorder->packing.blocks++,
		    recorder->stream);
}

static void end_section(struct recorder *recorder, bool keep)
{
	struct member *member = &recorder->members.at[recorder->member];
	struct packed *slot = NULL;

	if (recorder->filled)
		pack_block(recorder);
	alloc_or_die(ferror(recorder->stream) | fclose(recorder->stream) ? NULL : recorder);
	if (!keep) {
		free(recorder->packing.bytes);
		return;
	}
	vector_for_each(packed, &member->sections) {
		if (packed->section == recorder->packing.section)
			slot = packed;
	}
	slot = slot ?: vector_add(&member->sections);
	free(slot->bytes);
	*slot = recorder->packing;
}

static void add_section(struct recorder *recorder, u32 member, enum section section, code_fn code,
			void *data)
{
	struct codec codec = {};

	code(&codec, data);
	begin_section(recorder, member, section);
	for (size_t done = 0; done < codec.bytes.count; done += BLOCK_BYTES) {
		recorder->filled = MIN(codec.bytes.count - done, BLOCK_BYTES);
		memcpy(recorder->block.bytes, codec.bytes.at + done, recorder->filled);
		pack_block(recorder);
	}
	end_section(recorder, true);
	vector_free(&codec.bytes);
}

void recorder_add_of(struct recorder *recorder, const struct process *process, enum section section,
		     code_fn code, void *data)
{
	add_section(recorder, member_of(recorder, process), section, code, data);
}

void recorder_add(struct recorder *recorder, enum section section, code_fn code, void *data)
{
	add_section(recorder, 0, section, code, data);
}

static void add_table(struct recorder *recorder, const struct pw_table *table)
{
	struct pw_table *to = &recorder->block.tables[recorder->filled / sizeof(*table)];

	memcpy(to, table, offsetof(struct pw_table, entries) + sizeof(*table->entries));
	for (int i = 1; i < PW_ENTRIES; i++)
		to->entries[i] = table->entries[i] - table->entries[i - 1];
	recorder->filled += sizeof(*table);
	if (recorder->filled == BLOCK_BYTES)
		pack_block(recorder);
}

/* Wraps the real source and records each fetch, so that a replay sees the same tables. */
struct tap {
	struct source *source;
	struct recorder *recorder;
};

static int tap_fetch(struct source *source, unsigned int level, u64 va, unsigned int count,
		     struct table_batch *batch)
{
	struct tap *tap = source->state;

	if (tap->source->ops->fetch(tap->source, level, va, count, batch))
		return FAILED;
	for (unsigned int i = 0; i < count; i++)
		add_table(tap->recorder, &batch->tables[i]);
	return 0;
}

int recorder_take_layout(struct recorder *recorder, struct source *source)
{
	static const struct source_ops ops = { .fetch = tap_fetch };
	struct tap tap = { .source = source, .recorder = recorder };
	struct boot boot = recording_boot_of(source);
	u32 member = member_of(recorder, &source->process);
	struct source tapped = *source;
	int err;

	tapped.ops = &ops;
	tapped.state = &tap;
	begin_section(recorder, member, SECTION_TABLES);
	err = walk_tables(&tapped, &(struct walker){});
	end_section(recorder, !err);
	if (err)
		return err;
	/* This follows the walk, which may have added the huge zero page to the facts. */
	add_section(recorder, member, SECTION_PROCESS, code_source, &tapped);
	add_section(recorder, member, SECTION_BOOT, code_boot, &boot);
	return 0;
}

int recorder_write(struct recorder *recorder, FILE *file)
{
	struct recording_header header = { .version = RECORDING_VERSION };
	u32 blocks = 0;

	memcpy(header.magic, RECORDING_MAGIC, sizeof(header.magic));
	fwrite(&header, sizeof(header), 1, file);
	vector_for_each(member, &recorder->members) {
		vector_for_each(packed, &member->sections) {
			fwrite(packed->bytes, 1, packed->size, file);
			blocks += packed->blocks;
		}
	}
	recorder->member = 0;
	write_block(recorder, SECTION_END, blocks, file);
	return fflush(file) || ferror(file) ? fail("cannot write the recording: %m") : 0;
}
