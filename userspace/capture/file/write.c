// SPDX-License-Identifier: GPL-2.0-only
/* Packs tables and other sections into blocks, in memory or in a file. */
#include "capture/file/recording.h"

#include <string.h>
#include <zstd.h>

#include "capture/file/format.h"
#include "pagetable/scan.h"
#include "util/background.h"

/* zstd is several times slower than a walk. More would take too many CPUs from the target. */
#define PRESSES 4

/* Compresses one block. The presses are used in turn, and written in that order. */
static struct press {
	struct block block;
	size_t block_size; /* 0 once it is written */
	char frame[ZSTD_COMPRESSBOUND(sizeof(struct block))];
	size_t frame_size;
	u64 end; /* as in struct block_ref */
	ZSTD_CCtx *zstd;
	struct background background;
} presses[PRESSES];

static unsigned int turn;

static void *compress_block(void *data)
{
	struct press *press = data;

	if (!press->zstd) {
		press->zstd = alloc_or_die(ZSTD_createCCtx());
		ZSTD_CCtx_setParameter(press->zstd, ZSTD_c_checksumFlag, 1);
		ZSTD_CCtx_setParameter(press->zstd, ZSTD_c_compressionLevel, 1);
	}
	press->frame_size = ZSTD_compress2(press->zstd, press->frame, sizeof(press->frame),
					   &press->block, press->block_size);
	return NULL;
}

static void write_frame(struct packer *packer, struct press *press)
{
	if (!press->block_size)
		return;
	background_wait(&press->background);
	if (packer->frozen) {
		struct member *member = packer->frozen->state;

		*vector_add(&member->table_blocks) = (struct block_ref){ ftell(packer->stream),
									 press->end };
	}
	/* With room for the worst case, it can only run out of memory. */
	fwrite(alloc_or_die(ZSTD_isError(press->frame_size) ? NULL : press->frame), 1,
	       press->frame_size, packer->stream);
	press->block_size = 0;
}

/* A full block is compressed while the next is filled. */
static void pack_block(struct packer *packer)
{
	struct press *press = &presses[turn];

	press->block.section = packer->section;
	press->block.member = packer->member;
	press->block.index = packer->index++;
	press->block_size = BLOCK_HEAD + packer->filled;
	if (packer->filled == BLOCK_BYTES)
		background_start(&press->background, compress_block, press);
	else
		compress_block(press);
	packer->filled = 0;
	packer->blocks++;
	turn = (turn + 1) % PRESSES;
	write_frame(packer, &presses[turn]);
}

static void write_pending(struct packer *packer)
{
	for (unsigned int i = 0; i < PRESSES; i++)
		write_frame(packer, &presses[(turn + i) % PRESSES]);
	turn = 0;
}

static void add_table(void *data, const struct pw_table *table)
{
	struct packer *packer = data;
	struct pw_table *to = &presses[turn].block.tables[packer->filled / sizeof(*table)];

	memcpy(to, table, offsetof(struct pw_table, entries));
	scan_differences(table->entries, to->entries);
	presses[turn].end = table_order(table->va, table->level) + 1;
	packer->filled += sizeof(*table);
	if (packer->filled == BLOCK_BYTES)
		pack_block(packer);
}

struct walker freeze_begin(struct packer *packer, u32 member)
{
	struct store *store = zalloc(1, sizeof(*store));

	*store = (struct store){ .path = string_copy("the copy in memory"), .fd = -1 };
	*packer = (struct packer){
		.stream = alloc_or_die(open_memstream(&store->bytes, &store->size)),
		.member = member,
		.section = SECTION_TABLES,
		.frozen = stored_source_new(store, member),
	};
	return (struct walker){ .fetched = add_table, .data = packer };
}

struct source *freeze_end(struct packer *packer, const struct source *source)
{
	struct source *frozen = packer->frozen;

	if (packer->filled)
		pack_block(packer);
	write_pending(packer);
	alloc_or_die(ferror(packer->stream) | fclose(packer->stream) ? NULL : packer);
	frozen->process = source->process;
	/* The walk may have added the huge zero page to these. */
	frozen->facts = source->facts;
	frozen->vmas = vmas_copy(&source->vmas);
	frozen->kernel_table_bytes = source->kernel_table_bytes;
	frozen->runtimes = source->runtimes;
	return frozen;
}

void recording_begin(struct packer *packer)
{
	struct recording_header header = { .version = RECORDING_VERSION };

	memcpy(header.magic, RECORDING_MAGIC, sizeof(header.magic));
	fwrite(&header, sizeof(header), 1, packer->stream);
}

void recording_add_source(struct packer *packer, struct source *frozen)
{
	const struct member *member = frozen->state;

	fwrite(member->store->bytes, 1, member->store->size, packer->stream);
	packer->member = member->number;
	packer->blocks += member->table_blocks.count;
	recording_add(packer, SECTION_PROCESS, code_source, frozen);
}

void recording_add(struct packer *packer, enum section section, code_fn code, void *data)
{
	struct codec codec = {};

	code(&codec, data);
	packer->section = section;
	packer->index = 0;
	for (size_t done = 0; done < codec.bytes.count; done += BLOCK_BYTES) {
		packer->filled = MIN(codec.bytes.count - done, BLOCK_BYTES);
		memcpy(presses[turn].block.bytes, codec.bytes.at + done, packer->filled);
		pack_block(packer);
	}
	write_pending(packer);
	vector_free(&codec.bytes);
}

int recording_end(struct packer *packer)
{
	FILE *file = packer->stream;

	pack_block(&(struct packer){ file, .section = SECTION_END, .index = packer->blocks });
	write_pending(packer);
	return fflush(file) || ferror(file) ? fail("cannot write the recording: %m") : 0;
}
