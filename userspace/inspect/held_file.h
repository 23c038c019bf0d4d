/* SPDX-License-Identifier: GPL-2.0-only */
/* One tmpfs or hugetlbfs file: which of its pages are in memory, and which of those are mapped. */
#ifndef INSPECT_HELD_FILE_H
#define INSPECT_HELD_FILE_H

#include <sys/stat.h>

#include "inspect/hidden.h"
#include "pagetable/source.h"
#include "util/spans.h"

#define HELD_FILE_KINDS                                                       \
	(WASTE(UNMAPPED_SHMEM) | WASTE(COPIED_SHMEM) | WASTE(DELETED_FILES) | \
	 WASTE(UNMAPPED_HUGETLB) | WASTE(RESERVED_HUGETLB))

/* 2M of a file, with a bit for each page. */
struct file_block {
	u64 start;
	u64 end;
	u64 mapped[PW_ENTRIES / 64]; /* by any process */
	u64 copied[PW_ENTRIES / 64]; /* the target has a private copy */
};

struct held_file {
	char *path; /* a link in /proc */
	struct vma id; /* its name, device and inode, as maps shows them */
	struct stat status;
	bool is_hugetlb;
	const struct vma *vma; /* the target's largest, or NULL */
	struct spans spans; /* the offsets that the target maps */
	/* The sizes of hugetlb VMAs that have reservations, less private pages in use. */
	u64 shared_reserve;
	u64 private_reserve;

	u64 held_bytes;
	u64 mapped_bytes;
	VECTOR(struct file_block) blocks;
};

/* Sets held_bytes. Comes after the last span is added, and before the calls below. */
void held_file_measure(struct held_file *file);
/* Notes the pages that a VMA of some process maps. Returns the bytes of its private copies. */
u64 held_file_mark(struct held_file *file, int pagemap, const struct vma *vma, bool is_target);
/* The same for a shared VMA of the target, from its tables, which is far faster than pagemap. */
int held_file_mark_shared(struct held_file *file, struct source *source, const struct vma *vma);
/* The bytes that no VMA maps, and that the target has private copies of. */
u64 held_file_originals(const struct held_file *file);
/* An estimate of the hugetlb bytes that are reserved and not yet allocated. */
u64 held_file_reserved(const struct held_file *file);
void held_file_free(struct held_file *file);

static inline u64 held_file_unmapped(const struct held_file *file)
{
	return file->held_bytes - MIN(file->held_bytes, file->mapped_bytes);
}

#endif
