// SPDX-License-Identifier: GPL-2.0-only
#include "label/peek.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "proc/mapped_file.h"
#include "proc/page_file.h"
#include "util/files.h"

/* This bounds the time that any process can cost. */
#define MOST_PAGES 16384
#define CACHED_PAGES 16

struct peeked_page {
	u64 address;
	bool is_readable;
};

struct peek {
	const struct process *process;
	const struct vmas *vmas;
	size_t pages_read;
	int pagemap;
	int mem;
	const struct vma *file_vma;
	int file;
	struct peeked_page pages[CACHED_PAGES];
	char (*bytes)[PAGE_BYTES];
};

static int (*frame_reader)(u64 physical, void *to);

void peek_set_frame_reader(int (*read_frame)(u64 physical, void *to))
{
	frame_reader = read_frame;
}

struct peek *peek_new(const struct process *process, const struct vmas *vmas)
{
	struct peek *peek = zalloc(1, sizeof(*peek));

	*peek = (struct peek){ process, vmas, .pagemap = -1, .mem = -1, .file = -1 };
	return peek;
}

void peek_free(struct peek *peek)
{
	close_at(&peek->pagemap);
	close_at(&peek->mem);
	close_at(&peek->file);
	free(peek->bytes);
	free(peek);
}

static bool read_from_file(struct peek *peek, const struct vma *vma, u64 address, char *to)
{
	if (peek->file_vma != vma) {
		close_at(&peek->file);
		peek->file = file_open_ordinary(mapped_file_find(peek->process, vma));
		peek->file_vma = vma;
	}
	return pread(peek->file, to, PAGE_BYTES, vma->offset + address - vma->start) == PAGE_BYTES;
}

/* This avoids process_vm_readv(), whose FOLL_PIN would unshare copy-on-write pages. */
static bool read_page(struct peek *peek, u64 address, char *to)
{
	const struct vma *vma = vmas_find(peek->vmas, address);
	u64 entry;

	if (!vma || (vma->access & (VMA_READ | VMA_SHARED)) != VMA_READ ||
	    peek->pages_read == MOST_PAGES)
		return false;
	if (!peek->pages_read++) {
		peek->pagemap = process_open_file(peek->process, "pagemap");
		peek->mem = process_open_file(peek->process, "mem");
	}
	if (!pagemap_read(peek->pagemap, address, &entry, 1))
		return false;
	/* A page of a file that the process has not copied is read from the file. */
	if (vma->inode && (entry & PAGEMAP_FILE || !(entry & (PAGEMAP_PRESENT | PAGEMAP_SWAP))))
		return vma_label(vma).kind == KIND_FILE && read_from_file(peek, vma, address, to);
	if (!(entry & PAGEMAP_PRESENT))
		return false;
	/* Without CAP_SYS_ADMIN, pagemap gives every PFN as 0. */
	if (frame_reader && entry & PAGEMAP_PFN &&
	    !frame_reader((entry & PAGEMAP_PFN) * PAGE_BYTES, to))
		return true;
	return pread(peek->mem, to, PAGE_BYTES, address) == PAGE_BYTES;
}

int peek_read(struct peek *peek, u64 address, void *to, size_t size)
{
	if (!peek->bytes)
		peek->bytes = alloc_or_die(malloc(CACHED_PAGES * PAGE_BYTES));
	while (size) {
		size_t slot = address / PAGE_BYTES % CACHED_PAGES, offset = address % PAGE_BYTES;
		size_t part = MIN(size, PAGE_BYTES - offset);
		struct peeked_page *page = &peek->pages[slot];

		if (page->address != address - offset) {
			page->address = address - offset;
			page->is_readable = read_page(peek, page->address, peek->bytes[slot]);
		}
		if (!page->is_readable)
			return FAILED;
		to = mempcpy(to, peek->bytes[slot] + offset, part);
		address += part;
		size -= part;
	}
	return 0;
}

u64 peek_word(struct peek *peek, u64 address)
{
	u64 word;

	return peek_read(peek, address, &word, sizeof(word)) ? 0 : word;
}

bool peek_has_string(struct peek *peek, u64 address, const char *text)
{
	size_t size = strlen(text) + 1;
	char found[64];

	return size <= sizeof(found) && !peek_read(peek, address, found, size) &&
	       !memcmp(found, text, size);
}
