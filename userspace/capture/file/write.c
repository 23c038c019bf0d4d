// SPDX-License-Identifier: GPL-2.0-only
/* Packs tables and other sections into blocks, in memory or in a file. */
#include "capture/file/recording.h"

#include <string.h>
#include <zstd.h>

#include "capture/file/format.h"

static struct block block;

static void pack_block(struct packer *packer)
{
	static char frame[ZSTD_COMPRESSBOUND(sizeof(block))];
	static ZSTD_CCtx *zstd;
	size_t size;

	if (!zstd) {
		zstd = alloc_or_die(ZSTD_createCCtx());
		ZSTD_CCtx_setParameter(zstd, ZSTD_c_checksumFlag, 1);
		ZSTD_CCtx_setParameter(zstd, ZSTD_c_compressionLevel, 1);
	}
	block.section = packer->section;
	block.member = packer->member;
	block.index = packer->index++;
	size = ZSTD_compress2(zstd, frame, sizeof(frame), &block, BLOCK_HEAD + packer->filled);
	/* With room for the worst case, it can only run out of memory. */
	fwrite(alloc_or_die(ZSTD_isError(size) ? NULL : frame), 1, size, packer->stream);
	packer->filled = 0;
	packer->blocks++;
}

static void pack_tables(struct packer *packer)
{
	const struct pw_table *last = &block.tables[packer->filled / sizeof(*last) - 1];
	struct member *member = packer->frozen->state;

	*vector_add(&member->table_blocks) = (struct block_ref){
		.offset = ftell(packer->stream),
		.end = table_order(last->va, last->level) + 1,
	};
	pack_block(packer);
}

static void add_table(void *data, const struct pw_table *table)
{
	struct packer *packer = data;
	struct pw_table *to = &block.tables[packer->filled / sizeof(*table)];

	memcpy(to, table, offsetof(struct pw_table, entries) + sizeof(*table->entries));
	for (int i = 1; i < PW_ENTRIES; i++)
		to->entries[i] = table->entries[i] - table->entries[i - 1];
	packer->filled += sizeof(*table);
	if (packer->filled == BLOCK_BYTES)
		pack_tables(packer);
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
		pack_tables(packer);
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
		memcpy(block.bytes, codec.bytes.at + done, packer->filled);
		pack_block(packer);
	}
	vector_free(&codec.bytes);
}

int recording_end(struct packer *packer)
{
	FILE *file = packer->stream;

	pack_block(&(struct packer){ file, .section = SECTION_END, .index = packer->blocks });
	return fflush(file) || ferror(file) ? fail("cannot write the recording: %m") : 0;
}
