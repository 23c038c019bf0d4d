/* SPDX-License-Identifier: GPL-2.0-only */
/* The files that hold one word for each page: kpageflags and its like by PFN, and pagemap. */
#ifndef PROC_PAGE_FILE_H
#define PROC_PAGE_FILE_H

#include "util/base.h"

/* Neighbouring pages often have neighbouring PFNs, so this many words are read at once. */
#define PAGE_FILE_WINDOW 16
#define PAGE_FILE_MOST_WORDS 512

struct page_file {
	int fd;
	u64 first_pfn;
	size_t count; /* of words that are valid */
	u64 words[PAGE_FILE_MOST_WORDS];
};

/* name is such as "kpageflags". If the file cannot be opened, every read of it fails. */
struct page_file page_file_open(const char *name);
void page_file_close(struct page_file *file);
/* Makes the next read go to the kernel. */
void page_file_forget(struct page_file *file);
/* Reads the words of count pages at once, for a caller that knows which it will ask for. */
void page_file_fetch(struct page_file *file, u64 physical, size_t count);
/* Gives the word for the page at that physical address. */
int page_file_read(struct page_file *file, u64 physical, u64 *word);

static inline bool page_file_holds(const struct page_file *file, u64 physical)
{
	return physical / PAGE_BYTES - file->first_pfn < file->count;
}

/* The bits of pagemap, which fs/proc/task_mmu.c keeps to itself. */
#define PAGEMAP_PRESENT (1ULL << 63)
#define PAGEMAP_SWAP (1ULL << 62)
#define PAGEMAP_FILE (1ULL << 61)
#define PAGEMAP_GUARD (1ULL << 58)
#define PAGEMAP_SOFT_DIRTY (1ULL << 55)
#define PAGEMAP_EXCLUSIVE (1ULL << 56)
#define PAGEMAP_PFN ((1ULL << 55) - 1)

/* Reads the words of count pages from an open pagemap. Returns how many it got. */
size_t pagemap_read(int pagemap, u64 address, u64 *words, size_t count);
/* The word for a page of the tool's own, or 0. Its PFN is 0 without CAP_SYS_ADMIN. */
u64 pagemap_own_word(const void *address);

#endif
