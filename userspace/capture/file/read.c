// SPDX-License-Identifier: GPL-2.0-only
/*
 * A recording as a source. The file is untrusted: every block is checked on
 * opening and again on use. Only one block is in memory at a time.
 */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

#include "capture/file/format.h"
#include "util/files.h"
#include "util/left_out.h"

/* Reading may allocate BUDGET_BYTES, plus BUDGET_RATIO times the file's size up to MAX_BUDGETED. */
#define BUDGET_BYTES (64 << 20)
#define BUDGET_RATIO 64
#define MAX_BUDGETED (16 << 20)
/* Enough for 32 TiB in 4K pages. */
#define MAX_BLOCKS (1 << 18)
#define ZSTD_HAS_CHECKSUM 4

struct block_ref {
	u64 offset;
	u64 end; /* of a block of tables: above the order() of its last one */
	u32 section;
};

/* The file, which its sources share. */
struct reader {
	char *path;
	int fd;
	size_t users;
	size_t budget;
	ZSTD_DCtx *zstd;
	u64 offset; /* of the loaded block, or 0 */
	u64 next; /* of the one after it */
	size_t size; /* of its contents */
	struct block block;
};

/* The state of one source. */
struct member {
	struct reader *reader;
	u32 number;
	VECTOR(struct block_ref) table_blocks;
	VECTOR(struct block_ref) other_blocks;
};

static int fail_damaged(const struct reader *reader, const char *what)
{
	return fail("%s is damaged: %s; copy or record it again", reader->path, what);
}

static int fail_oversized(const struct reader *reader)
{
	return fail("%s is refused: it unpacks to far more than a recording of its size could",
		    reader->path);
}

/* Tables are stored as a walk meets them: by address, and parents first. */
static u64 order(u64 va, unsigned int level)
{
	return va + PW_MAX_LEVELS - level;
}

static bool is_valid_table(const struct pw_table *table)
{
	if (table->level < PW_PTE || table->level > PW_MAX_LEVELS ||
	    table->va != pw_table_va(table->va, table->level) ||
	    table->va >= pw_user_end(PW_MAX_LEVELS))
		return false;
	if (table->status == PW_TABLE_GONE)
		return !pw_is_table(table->link, table->level + 1);
	return table->status <= PW_TABLE_UNSTABLE;
}

static size_t tables_loaded(const struct reader *reader)
{
	return reader->size / sizeof(struct pw_table);
}

static bool has_valid_tables(const struct reader *reader)
{
	const struct pw_table *tables = reader->block.tables;

	for (size_t i = 0; i < tables_loaded(reader); i++) {
		if (!is_valid_table(&tables[i]) ||
		    (i && order(tables[i].va, tables[i].level) <=
				  order(tables[i - 1].va, tables[i - 1].level)))
			return false;
	}
	return reader->size && reader->size % sizeof(*tables) == 0;
}

static size_t read_at(int fd, void *buffer, size_t size, u64 offset)
{
	ssize_t got = pread(fd, buffer, size, offset);

	return MAX(got, 0);
}

/* Reads no more than it must, since most frames are far smaller than they may be. */
static size_t read_frame(int fd, u64 offset, u8 *frame, size_t room, bool *is_cut)
{
	for (size_t wanted = PAGE_BYTES;; wanted = MIN(8 * wanted, room)) {
		size_t got = read_at(fd, frame, wanted, offset);
		size_t size = ZSTD_findFrameCompressedSize(frame, got);

		*is_cut = got < wanted;
		if (!ZSTD_isError(size))
			return size;
		if (*is_cut || wanted == room)
			return 0;
	}
}

static int load_block(struct reader *reader, u64 offset)
{
	static u8 frame[ZSTD_COMPRESSBOUND(sizeof(struct block))];
	size_t packed, size;
	bool is_cut;

	if (reader->offset == offset)
		return 0;
	reader->offset = 0;
	packed = read_frame(reader->fd, offset, frame, sizeof(frame), &is_cut);
	if (!packed)
		return fail_damaged(reader, is_cut ? "it is cut short, or its end is corrupt" :
						     "a block is corrupt");
	size = ZSTD_getFrameContentSize(frame, packed);
	if (size > sizeof(reader->block) && size < ZSTD_CONTENTSIZE_ERROR)
		return fail_oversized(reader);
	size = ZSTD_decompressDCtx(reader->zstd, &reader->block, sizeof(reader->block), frame,
				   packed);
	if (ZSTD_isError(size) || size < BLOCK_HEAD || !(frame[4] & ZSTD_HAS_CHECKSUM))
		return fail_damaged(reader, "a block fails its checksum");
	reader->size = size - BLOCK_HEAD;
	if (reader->block.section == SECTION_TABLES && !has_valid_tables(reader))
		return fail_damaged(reader, "its tables are malformed");
	reader->offset = offset;
	reader->next = offset + packed;
	return 0;
}

static const struct pw_table *find_table(struct source *source, unsigned int level, u64 va)
{
	struct member *member = source->state;
	struct reader *reader = member->reader;
	size_t index = vector_seek(&member->table_blocks, order(va, level));

	if (index < member->table_blocks.count) {
		if (load_block(reader, member->table_blocks.at[index].offset))
			return NULL;
		for (size_t i = 0; i < tables_loaded(reader); i++) {
			const struct pw_table *table = &reader->block.tables[i];

			if (reader->block.section == SECTION_TABLES && table->va == va &&
			    table->level == level &&
			    (level < source->facts.levels || table->status == PW_TABLE_COPIED))
				return table;
		}
	}
	fail_damaged(reader, "a table is missing");
	return NULL;
}

static int recording_fetch(struct source *source, unsigned int level, u64 va, unsigned int count,
			   struct table_batch *batch)
{
	struct pw_table *tables = table_batch_buffer(batch)->tables;

	for (unsigned int i = 0; i < count; i++) {
		const struct pw_table *stored = find_table(source, level,
							   va + i * pw_table_size(level));
		u64 entry = 0;

		if (!stored)
			return FAILED;
		memcpy(&tables[i], stored, offsetof(struct pw_table, entries));
		for (int slot = 0; slot < PW_ENTRIES; slot++) {
			entry += stored->entries[slot];
			tables[i].entries[slot] = entry;
		}
	}
	return 0;
}

static int load_section(struct source *source, enum section section, struct codec *codec)
{
	struct member *member = source->state;
	struct reader *reader = member->reader;

	vector_for_each(ref, &member->other_blocks) {
		if (ref->section != section)
			continue;
		if (load_block(reader, ref->offset))
			return FAILED;
		if (reader->size > codec->budget)
			return fail_oversized(reader);
		codec->budget -= reader->size;
		codec->bytes.at = alloc_or_die(
			realloc(codec->bytes.at, codec->bytes.count + reader->size + 1));
		memcpy(codec->bytes.at + codec->bytes.count, reader->block.bytes, reader->size);
		codec->bytes.count += reader->size;
	}
	return codec->bytes.at ? 0 : fail_damaged(reader, "a section is missing");
}

bool recording_has(const struct source *source, enum section section)
{
	const struct member *member = source->state;

	vector_for_each(ref, &member->other_blocks) {
		if (ref->section == section)
			return true;
	}
	return false;
}

/* Takes what the decoding allocates from *budget. */
static int decode(struct source *source, enum section section, code_fn code, void *data,
		  size_t *budget)
{
	struct reader *reader = ((struct member *)source->state)->reader;
	struct codec codec = { .is_reading = true, .budget = *budget };
	int err = load_section(source, section, &codec);

	if (!err)
		code(&codec, data);
	vector_free(&codec.bytes);
	*budget = codec.budget;
	if (codec.is_too_large)
		return fail_oversized(reader);
	return codec.is_bad ? fail_damaged(reader, "a section is malformed") : err;
}

int recording_read(struct source *source, enum section section, code_fn code, void *data)
{
	size_t budget = ((struct member *)source->state)->reader->budget;

	return decode(source, section, code, data, &budget);
}

static int fail_out_of_order(const struct reader *reader)
{
	return fail_damaged(reader, "blocks are missing or out of order");
}

/* Indexes the loaded block. Fails unless it follows the others in the order that a writer uses. */
static int add_to_index(struct member *member)
{
	struct reader *reader = member->reader;
	const struct block_ref *last = vector_last(&member->other_blocks);
	struct block_ref ref = { .offset = reader->offset, .section = reader->block.section };
	const struct pw_table *table = reader->block.tables;

	if (ref.section != SECTION_TABLES) {
		/* For other sections, end counts the section's blocks. */
		ref.end = last && last->section == ref.section ? last->end + 1 : 1;
		*vector_add(&member->other_blocks) = ref;
		return reader->block.index + 1ULL == ref.end ? 0 : fail_out_of_order(reader);
	}
	last = vector_last(&member->table_blocks);
	if (last && order(table->va, table->level) < last->end)
		return fail_out_of_order(reader);
	table += tables_loaded(reader) - 1;
	ref.end = order(table->va, table->level) + 1;
	*vector_add(&member->table_blocks) = ref;
	return reader->block.index + 1ULL == member->table_blocks.count ? 0 :
									  fail_out_of_order(reader);
}

static void put_reader(struct reader *reader)
{
	if (--reader->users)
		return;
	if (reader->fd >= 0)
		close(reader->fd);
	ZSTD_freeDCtx(reader->zstd);
	free(reader->path);
	free(reader);
}

static void recording_close(struct source *source)
{
	struct member *member = source->state;

	put_reader(member->reader);
	free(member->table_blocks.at);
	free(member->other_blocks.at);
	free(member);
}

static struct member *add_member(struct reader *reader, u32 number, struct sources *sources)
{
	static const struct source_ops ops = { .fetch = recording_fetch, .close = recording_close };
	struct member *member = zalloc(1, sizeof(*member));
	struct source *source = zalloc(1, sizeof(*source));

	reader->users++;
	*member = (struct member){ .reader = reader, .number = number };
	*source =
		(struct source){ .ops = &ops, .kind = SOURCE_RECORDING, .fd = -1, .state = member };
	*vector_add(sources) = source;
	return member;
}

static int check_blocks(struct reader *reader, u64 file_size, struct sources *sources)
{
	struct member *member = add_member(reader, 0, sources);
	u64 other_bytes = 0;

	reader->next = sizeof(struct recording_header);
	for (u32 count = 0; count < MAX_BLOCKS && other_bytes <= reader->budget; count++) {
		if (load_block(reader, reader->next))
			return FAILED;
		if (reader->block.section == SECTION_END && reader->block.index == count)
			return reader->next == file_size ?
				       0 :
				       fail_damaged(reader, "something follows its end");
		if (reader->block.section == SECTION_END || reader->block.member < member->number)
			return fail_out_of_order(reader);
		if (reader->block.member != member->number)
			member = add_member(reader, reader->block.member, sources);
		if (add_to_index(member))
			return FAILED;
		other_bytes += reader->block.section == SECTION_TABLES ? 0 : reader->size;
	}
	return fail_oversized(reader);
}

/* Returns how many bytes of the header were read, or 0 if the magic is wrong. */
static size_t read_header(int fd, struct recording_header *header)
{
	size_t size = read_at(fd, header, sizeof(*header), 0);

	return memcmp(header, RECORDING_MAGIC, MIN(size, sizeof(header->magic))) ? 0 : size;
}

/* Opening a device, or a pipe with no writer, has effects of its own. */
static int open_regular(const char *path, struct stat *status)
{
	int fd;

	if (stat(path, status))
		return fail("cannot read %s: %m", path);
	if (!S_ISREG(status->st_mode))
		return fail("%s is not a regular file: save the recording in one", path);
	fd = file_open(O_RDONLY | O_NONBLOCK, "%s", path);
	return fd < 0 ? fail("cannot read %s: %m", path) : fd;
}

bool recording_is_at(const char *path)
{
	struct recording_header header;
	struct stat status;
	int fd = open_regular(path, &status);
	bool is_one = fd >= 0 && read_header(fd, &header) >= sizeof(header.magic);

	if (fd >= 0)
		close(fd);
	return is_one;
}

static int check_header(struct reader *reader)
{
	struct recording_header header;
	size_t size = read_header(reader->fd, &header);

	if (!size)
		return fail("%s is not a recording: 'pagewalk record' makes them", reader->path);
	if (size < sizeof(header) || !header.version)
		return fail_damaged(reader, "its header is cut short or corrupt");
	if (header.version > RECORDING_VERSION)
		return fail(
			"%s has format version %u, and this pagewalk reads up to %u: use a newer one",
			reader->path, header.version, RECORDING_VERSION);
	return 0;
}

static int open_members(struct reader *reader, struct sources *sources)
{
	struct stat status;
	size_t budget;

	reader->fd = open_regular(reader->path, &status);
	if (reader->fd < 0 || check_header(reader))
		return FAILED;
	reader->budget = BUDGET_BYTES + BUDGET_RATIO * MIN((u64)status.st_size, MAX_BUDGETED);
	if (check_blocks(reader, status.st_size, sources))
		return FAILED;
	budget = reader->budget;
	vector_for_each(source, sources) {
		if (!recording_has(*source, SECTION_PROCESS))
			return fail_damaged(reader, "it names no process");
		if (decode(*source, SECTION_PROCESS, code_source, *source, &budget))
			return FAILED;
	}
	return 0;
}

int recording_open(const char *path, struct sources *sources)
{
	struct reader *reader = zalloc(1, sizeof(*reader));
	int err;

	*sources = (struct sources){};
	reader->users = 1;
	reader->path = string_copy(path);
	reader->zstd = alloc_or_die(ZSTD_createDCtx());
	err = open_members(reader, sources);
	if (!err && recording_has(*sources->at, SECTION_LEFT_OUT))
		err = recording_read(*sources->at, SECTION_LEFT_OUT, code_left_out, NULL);
	if (err)
		sources_close(sources);
	put_reader(reader);
	return err;
}
