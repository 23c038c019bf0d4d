// SPDX-License-Identifier: GPL-2.0-only
/*
 * A recording as a source. The file is untrusted: every block is checked on
 * opening and again on use. Only one block is in memory at a time.
 */
#include "capture/file/format.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

#include "capture/file/recording.h"
#include "util/files.h"
#include "util/left_out.h"

/* Reading may allocate BUDGET_BYTES, plus BUDGET_RATIO times the file's size up to MAX_BUDGETED. */
#define BUDGET_BYTES (64 << 20)
#define BUDGET_RATIO 64
#define MAX_BUDGETED (16 << 20)
/* Enough for 32 TiB in 4K pages. */
#define MAX_BLOCKS (1 << 18)
#define ZSTD_HAS_CHECKSUM 4

/* The block that was loaded last, from any store. */
static struct {
	const struct store *store; /* NULL if there is none */
	u64 offset;
	u64 next; /* the offset of the one after it */
	size_t size; /* of its contents */
	struct block block;
} loaded;

static int fail_damaged(const struct store *store, const char *what)
{
	return fail("%s is damaged: %s; copy or record it again", store->path, what);
}

static int fail_oversized(const struct store *store)
{
	return fail("%s is refused: it unpacks to far more than a recording of its size could",
		    store->path);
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

static size_t tables_loaded(void)
{
	return loaded.size / sizeof(struct pw_table);
}

static bool has_valid_tables(void)
{
	const struct pw_table *tables = loaded.block.tables;

	for (size_t i = 0; i < tables_loaded(); i++) {
		if (!is_valid_table(&tables[i]) ||
		    (i && table_order(tables[i].va, tables[i].level) <=
				  table_order(tables[i - 1].va, tables[i - 1].level)))
			return false;
	}
	return loaded.size && loaded.size % sizeof(*tables) == 0;
}

static size_t read_at(const struct store *store, void *buffer, size_t size, u64 offset)
{
	ssize_t got = store->bytes ? (ssize_t)MIN(size, store->size - offset) :
				     pread(store->fd, buffer, size, offset);

	if (store->bytes)
		memcpy(buffer, store->bytes + offset, got);
	return MAX(got, 0);
}

/* Reads no more than it must, since most frames are far smaller than they may be. */
static size_t read_frame(const struct store *store, u64 offset, u8 *frame, size_t room,
			 bool *is_cut)
{
	for (size_t wanted = PAGE_BYTES;; wanted = MIN(8 * wanted, room)) {
		size_t got = read_at(store, frame, wanted, offset);
		size_t size = ZSTD_findFrameCompressedSize(frame, got);

		*is_cut = got < wanted;
		if (!ZSTD_isError(size))
			return size;
		if (*is_cut || wanted == room)
			return 0;
	}
}

static int load_block(struct store *store, u64 offset)
{
	static u8 frame[ZSTD_COMPRESSBOUND(sizeof(struct block))];
	static ZSTD_DCtx *zstd;
	size_t packed, size;
	bool is_cut;

	if (loaded.store == store && loaded.offset == offset)
		return 0;
	loaded.store = NULL;
	zstd = zstd ?: alloc_or_die(ZSTD_createDCtx());
	packed = read_frame(store, offset, frame, sizeof(frame), &is_cut);
	if (!packed)
		return fail_damaged(store, is_cut ? "it is cut short, or its end is corrupt" :
						    "a block is corrupt");
	size = ZSTD_getFrameContentSize(frame, packed);
	if (size > sizeof(loaded.block) && size < ZSTD_CONTENTSIZE_ERROR)
		return fail_oversized(store);
	size = ZSTD_decompressDCtx(zstd, &loaded.block, sizeof(loaded.block), frame, packed);
	if (ZSTD_isError(size) || size < BLOCK_HEAD || !(frame[4] & ZSTD_HAS_CHECKSUM))
		return fail_damaged(store, "a block fails its checksum");
	loaded.size = size - BLOCK_HEAD;
	if (loaded.block.section == SECTION_TABLES && !has_valid_tables())
		return fail_damaged(store, "its tables are malformed");
	loaded.store = store;
	loaded.offset = offset;
	loaded.next = offset + packed;
	return 0;
}

static const struct pw_table *find_table(struct source *source, unsigned int level, u64 va)
{
	struct member *member = source->state;
	struct store *store = member->store;
	size_t index = vector_seek(&member->table_blocks, table_order(va, level));

	if (index < member->table_blocks.count) {
		if (load_block(store, member->table_blocks.at[index].offset))
			return NULL;
		for (size_t i = 0; i < tables_loaded(); i++) {
			const struct pw_table *table = &loaded.block.tables[i];

			if (loaded.block.section == SECTION_TABLES && table->va == va &&
			    table->level == level &&
			    (level < source->facts.levels || table->status == PW_TABLE_COPIED))
				return table;
		}
	}
	fail_damaged(store, "a table is missing");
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
	struct store *store = member->store;

	vector_for_each(ref, &member->other_blocks) {
		if (ref->section != section)
			continue;
		if (load_block(store, ref->offset))
			return FAILED;
		if (loaded.size > codec->budget)
			return fail_oversized(store);
		codec->budget -= loaded.size;
		codec->bytes.at = alloc_or_die(
			realloc(codec->bytes.at, codec->bytes.count + loaded.size + 1));
		memcpy(codec->bytes.at + codec->bytes.count, loaded.block.bytes, loaded.size);
		codec->bytes.count += loaded.size;
	}
	return codec->bytes.at ? 0 : fail_damaged(store, "a section is missing");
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
	struct store *store = ((struct member *)source->state)->store;
	struct codec codec = { .is_reading = true, .budget = *budget };
	int err = load_section(source, section, &codec);

	if (!err)
		code(&codec, data);
	vector_free(&codec.bytes);
	*budget = codec.budget;
	if (codec.is_too_large)
		return fail_oversized(store);
	return codec.is_bad ? fail_damaged(store, "a section is malformed") : err;
}

int recording_read(struct source *source, enum section section, code_fn code, void *data)
{
	size_t budget = ((struct member *)source->state)->store->budget;

	return decode(source, section, code, data, &budget);
}

static int fail_out_of_order(const struct store *store)
{
	return fail_damaged(store, "blocks are missing or out of order");
}

/* Indexes the loaded block. Fails unless it follows the others in the order that a writer uses. */
static int add_to_index(struct member *member)
{
	struct store *store = member->store;
	const struct block_ref *last = vector_last(&member->other_blocks);
	struct block_ref ref = { .offset = loaded.offset, .section = loaded.block.section };
	const struct pw_table *table = loaded.block.tables;

	if (ref.section != SECTION_TABLES) {
		/* For other sections, end counts the section's blocks. */
		ref.end = last && last->section == ref.section ? last->end + 1 : 1;
		*vector_add(&member->other_blocks) = ref;
		return loaded.block.index + 1ULL == ref.end ? 0 : fail_out_of_order(store);
	}
	last = vector_last(&member->table_blocks);
	if (last && table_order(table->va, table->level) < last->end)
		return fail_out_of_order(store);
	table += tables_loaded() - 1;
	ref.end = table_order(table->va, table->level) + 1;
	*vector_add(&member->table_blocks) = ref;
	return loaded.block.index + 1ULL == member->table_blocks.count ? 0 :
									 fail_out_of_order(store);
}

static void put_store(struct store *store)
{
	if (--store->users)
		return;
	close_at(&store->fd);
	if (loaded.store == store)
		loaded.store = NULL;
	free(store->bytes);
	free(store->path);
	free(store);
}

static void recording_close(struct source *source)
{
	struct member *member = source->state;

	put_store(member->store);
	free(member->table_blocks.at);
	free(member->other_blocks.at);
	free(member);
}

struct source *stored_source_new(struct store *store, u32 number)
{
	static const struct source_ops ops = {
		.fetch = recording_fetch,
		.close = recording_close,
		.why_no_kernel_half =
			"a recording holds only the user half of the address space: give a live process to see the kernel half",
	};
	struct member *member = zalloc(1, sizeof(*member));
	struct source *source = zalloc(1, sizeof(*source));

	store->users++;
	*member = (struct member){ .store = store, .number = number };
	*source = (struct source){ .ops = &ops,
				   .kind = SOURCE_RECORDING,
				   .is_labelled = true,
				   .fd = -1,
				   .state = member };
	return source;
}

static struct member *add_member(struct store *store, u32 number, struct sources *sources)
{
	struct source *source = stored_source_new(store, number);

	*vector_add(sources) = source;
	return source->state;
}

static int check_blocks(struct store *store, u64 file_size, struct sources *sources)
{
	struct member *member = add_member(store, 0, sources);
	u64 other_bytes = 0;

	loaded.next = sizeof(struct recording_header);
	for (u32 count = 0; count < MAX_BLOCKS && other_bytes <= store->budget; count++) {
		if (load_block(store, loaded.next))
			return FAILED;
		if (loaded.block.section == SECTION_END && loaded.block.index == count)
			return loaded.next == file_size ?
				       0 :
				       fail_damaged(store, "something follows its end");
		if (loaded.block.section == SECTION_END || loaded.block.member < member->number)
			return fail_out_of_order(store);
		if (loaded.block.member != member->number)
			member = add_member(store, loaded.block.member, sources);
		if (add_to_index(member))
			return FAILED;
		other_bytes += loaded.block.section == SECTION_TABLES ? 0 : loaded.size;
	}
	return fail_oversized(store);
}

/* Returns how many bytes of the header were read, or 0 if the magic is wrong. */
static size_t read_header(const struct store *store, struct recording_header *header)
{
	size_t size = read_at(store, header, sizeof(*header), 0);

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
	__autoclose int fd = open_regular(path, &status);

	return fd >= 0 && read_header(&(struct store){ .fd = fd }, &header) >= sizeof(header.magic);
}

static int check_header(struct store *store)
{
	struct recording_header header;
	size_t size = read_header(store, &header);

	if (!size)
		return fail("%s is not a recording: 'pagewalk record' makes them", store->path);
	if (size < sizeof(header) || !header.version)
		return fail_damaged(store, "its header is cut short or corrupt");
	if (header.version > RECORDING_VERSION)
		return fail(
			"%s has format version %u, and this pagewalk reads up to %u: use a newer one",
			store->path, header.version, RECORDING_VERSION);
	return 0;
}

static int open_members(struct store *store, struct sources *sources)
{
	struct stat status;
	size_t budget;

	store->fd = open_regular(store->path, &status);
	if (store->fd < 0 || check_header(store))
		return FAILED;
	store->budget = BUDGET_BYTES + BUDGET_RATIO * MIN((u64)status.st_size, MAX_BUDGETED);
	if (check_blocks(store, status.st_size, sources))
		return FAILED;
	budget = store->budget;
	vector_for_each(source, sources) {
		if (!recording_has(*source, SECTION_PROCESS))
			return fail_damaged(store, "it names no process");
		if (decode(*source, SECTION_PROCESS, code_source, *source, &budget))
			return FAILED;
	}
	return 0;
}

int recording_open(const char *path, struct sources *sources)
{
	struct store *store = zalloc(1, sizeof(*store));
	int err;

	*sources = (struct sources){};
	store->users = 1;
	store->path = string_copy(path);
	err = open_members(store, sources);
	if (!err && recording_has(*sources->at, SECTION_LEFT_OUT))
		err = recording_read(*sources->at, SECTION_LEFT_OUT, code_left_out, NULL);
	if (err)
		sources_close(sources);
	put_store(store);
	return err;
}
