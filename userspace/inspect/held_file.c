// SPDX-License-Identifier: GPL-2.0-only
#include "inspect/held_file.h"

#include <fcntl.h>
#include <string.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "pagetable/run_scan.h"
#include "proc/mapped_file.h"
#include "proc/page_file.h"
#include "util/files.h"

/* The target may have put something else behind the link. */
static int reopen(const struct held_file *file)
{
	int path = file_open(O_PATH, "%s", file->path);
	struct stat now;

	if (path < 0 || (!fstat(path, &now) && now.st_dev == file->status.st_dev &&
			 now.st_ino == file->status.st_ino))
		return file_open_ordinary(path);
	close(path);
	return FAILED;
}

/* Of the 2M at offset, counts the bytes that are in memory and whose bits are set in wanted. */
static u64 cached_in_block(int fd, u64 offset, u64 length, const u64 *wanted)
{
	struct file_probe probe = file_probe_open(fd, (struct span){ offset, offset + length });
	u8 states[PW_ENTRIES];
	u64 pages = 0;

	if (file_probe_mincore(&probe, 0, length / PAGE_BYTES, states) > 0) {
		for (u64 i = 0; i < length / PAGE_BYTES; i++)
			pages += states[i] & (wanted ? wanted[i / 64] >> i % 64 : 1) & 1;
	}
	file_probe_close(&probe);
	return pages * PAGE_BYTES;
}

/* Skips holes, since a sparse file may span terabytes. Returns end if only holes are left. */
static u64 next_data(int fd, u64 offset, u64 end)
{
	off_t data = offset < end ? lseek(fd, offset, SEEK_DATA) : -1;

	return data < 0 ? end : data & -PAGE_BYTES;
}

/* cachestat() is the more exact, where the kernel has it. */
static u64 cached_in_span(int fd, struct span span)
{
	struct cachestat_pages pages;
	u64 bytes = 0;

	if (!mapped_file_cachestat(fd, span, &pages))
		return pages.cached * PAGE_BYTES;
	for (u64 at = span.start; (at = next_data(fd, at, span.end)) < span.end; at += HUGE_BYTES)
		bytes += cached_in_block(fd, at, MIN(span.end - at, HUGE_BYTES), NULL);
	return bytes;
}

/* st_blocks counts pages in swap too, so this is exact only while no swap is in use. */
static u64 least_held(const struct held_file *file)
{
	u64 bytes = file->status.st_blocks * 512, swapped;
	struct sysinfo system;

	if (file->is_hugetlb)
		return bytes;
	swapped = sysinfo(&system) ? bytes : (system.totalswap - system.freeswap) * system.mem_unit;
	return bytes - MIN(bytes, swapped);
}

void held_file_measure(struct held_file *file)
{
	u64 size = (file->status.st_size + PAGE_BYTES - 1) & -PAGE_BYTES, cached = 0;
	int fd;

	/* The process holds all of a deleted file, even what it has unmapped. */
	if (!file->status.st_nlink || file->is_hugetlb)
		*vector_add(&file->spans) = (struct span){ .end = size ?: PAGE_BYTES };
	spans_sort(&file->spans);
	if (!file->spans.at->start && file->spans.at->end >= size)
		file->held_bytes = least_held(file);
	fd = file->held_bytes == (u64)file->status.st_blocks * 512 ? FAILED : reopen(file);
	if (fd < 0)
		return;
	vector_for_each(span, &file->spans)
		cached += cached_in_span(fd, *span);
	file->held_bytes = MAX(file->held_bytes, cached);
	close(fd);
}

static struct file_block *block_at(struct held_file *file, u64 offset)
{
	size_t index = vector_seek(&file->blocks, offset);
	struct file_block *block;

	if (index < file->blocks.count && file->blocks.at[index].start <= offset)
		return &file->blocks.at[index];
	*vector_add(&file->blocks) = (struct file_block){};
	block = &file->blocks.at[index];
	memmove(block + 1, block, (file->blocks.count - 1 - index) * sizeof(*block));
	*block = (struct file_block){ .start = offset & -HUGE_BYTES,
				      .end = (offset & -HUGE_BYTES) + HUGE_BYTES };
	return block;
}

/* The pagemap entries are of pages from offset on, within one block. Returns the copies. */
static u64 mark_block(struct held_file *file, u64 offset, const u64 *entries, size_t count,
		      bool is_target)
{
	struct file_block *block = NULL;
	u64 copies = 0;

	for (size_t i = 0; i < count; i++, offset += PAGE_BYTES) {
		unsigned int index = pw_index(offset, PW_PTE), word = index / 64;
		u64 bit = 1ULL << index % 64;

		if (!(entries[i] & (PAGEMAP_PRESENT | PAGEMAP_SWAP)) ||
		    !vector_find(&file->spans, offset))
			continue;
		block = block ?: block_at(file, offset);
		if (entries[i] & PAGEMAP_FILE) {
			file->mapped_bytes += block->mapped[word] & bit ? 0 : PAGE_BYTES;
			block->mapped[word] |= bit;
		} else if (is_target) {
			block->copied[word] |= bit;
			copies++;
		}
	}
	return copies;
}

u64 held_file_mark(struct held_file *file, int pagemap, const struct vma *vma, bool is_target)
{
	u64 end = vma->offset + (vma->end - vma->start), entries[PW_ENTRIES], copies = 0, next;
	int fd = reopen(file);

	if (fd < 0) {
		/* What is mapped cannot be told, so none of it is called waste. */
		file->held_bytes = 0;
		return 0;
	}
	for (u64 at = vma->offset; (at = next_data(fd, at, end)) < end; at = next) {
		size_t count;

		next = MIN((at & -HUGE_BYTES) + HUGE_BYTES, end);
		count = pagemap_read(pagemap, vma->start + (at - vma->offset), entries,
				     (next - at) / PAGE_BYTES);
		copies += mark_block(file, at, entries, count,
				     is_target && !(vma->access & VMA_SHARED));
	}
	close(fd);
	return copies * PAGE_BYTES;
}

static void mark_mapped(struct held_file *file, u64 offset, u64 pages)
{
	struct file_block *block = NULL;

	while (pages) {
		unsigned int index = pw_index(offset, PW_PTE), count = MIN(pages, 64 - index % 64);
		u64 bits = ~0ULL >> (64 - count) << index % 64;

		block = block && index ? block : block_at(file, offset);
		file->mapped_bytes += __builtin_popcountll(bits & ~block->mapped[index / 64]) *
				      PAGE_BYTES;
		block->mapped[index / 64] |= bits;
		offset += count * PAGE_BYTES;
		pages -= count;
	}
}

static int mark_slice(void *file, const struct slice *slice)
{
	u64 offset = slice->va - slice->vma->start + slice->vma->offset;
	u64 size = pw_entry_size(slice->level);
	struct run_scan scan = { slice };

	while (run_scan_next(&scan)) {
		enum pw_state state = slice_entry(slice, scan.index).state;

		if (state != PW_NONE && state != PW_MARKER)
			mark_mapped(file, offset + scan.index * size,
				    scan.count * size / PAGE_BYTES);
	}
	return 0;
}

int held_file_mark_shared(struct held_file *file, struct source *source, const struct vma *vma)
{
	struct walker walker = { .range = vma_span(vma), .slice = mark_slice, .data = file };

	return held_file_unmapped(file) ? walk_tables(source, &walker) : 0;
}

u64 held_file_originals(const struct held_file *file)
{
	int fd = reopen(file);
	u64 bytes = 0;

	if (fd < 0)
		return 0;
	vector_for_each(block, &file->blocks) {
		u64 wanted[PW_ENTRIES / 64], any = 0;

		for (size_t i = 0; i < ARRAY_SIZE(wanted); i++) {
			wanted[i] = block->copied[i] & ~block->mapped[i];
			any |= wanted[i];
		}
		if (any)
			bytes += cached_in_block(fd, block->start, HUGE_BYTES, wanted);
	}
	close(fd);
	return bytes;
}

/* A forked child does not inherit a private reservation, so the pool's own count is a limit. */
u64 held_file_reserved(const struct held_file *file)
{
	u64 shared = MIN(file->shared_reserve, (u64)file->status.st_size);
	u64 bytes = file->private_reserve + shared - MIN(shared, file->held_bytes), pool;
	char text[32];

	if (!bytes)
		return 0;
	file_read_or_empty(text, sizeof(text),
			   "/sys/kernel/mm/hugepages/hugepages-%ldkB/resv_hugepages",
			   file->status.st_blksize >> 10);
	pool = strtoull(text, NULL, 10) * file->status.st_blksize;
	return MIN(bytes, pool);
}

void held_file_free(struct held_file *file)
{
	free(file->path);
	free(file->id.name);
	vector_free(&file->spans);
	vector_free(&file->blocks);
}
