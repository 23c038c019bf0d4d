// SPDX-License-Identifier: GPL-2.0-only
#include "proc/page_file.h"

#include <fcntl.h>
#include <unistd.h>

#include "util/files.h"

struct page_file page_file_open(const char *name)
{
	return (struct page_file){ .fd = file_open(O_RDONLY, "/proc/%s", name) };
}

void page_file_close(struct page_file *file)
{
	if (file->fd >= 0)
		close(file->fd);
}

void page_file_forget(struct page_file *file)
{
	file->count = 0;
}

void page_file_fetch(struct page_file *file, u64 physical, size_t count)
{
	file->first_pfn = physical / PAGE_BYTES;
	file->count = pagemap_read(file->fd, physical, file->words,
				   MIN(count, PAGE_FILE_MOST_WORDS));
}

int page_file_read(struct page_file *file, u64 physical, u64 *word)
{
	if (!page_file_holds(file, physical))
		page_file_fetch(file, physical & -(PAGE_FILE_WINDOW * PAGE_BYTES),
				PAGE_FILE_WINDOW);
	if (!page_file_holds(file, physical))
		return fail("the kernel does not describe the page at %llx", physical);
	*word = file->words[physical / PAGE_BYTES - file->first_pfn];
	return 0;
}

size_t pagemap_read(int pagemap, u64 address, u64 *words, size_t count)
{
	ssize_t length = pread(pagemap, words, count * sizeof(u64),
			       address / PAGE_BYTES * sizeof(u64));

	return MAX(length, 0) / sizeof(u64);
}

u64 pagemap_own_word(const void *address)
{
	__autoclose int pagemap = file_open(O_RDONLY, "/proc/self/pagemap");
	u64 word = 0;

	pagemap_read(pagemap, (u64)address, &word, 1);
	return word;
}
