// SPDX-License-Identifier: GPL-2.0-only
#include "tlb/mapped_ahead.h"

#include <string.h>

#include "util/files.h"

/* The default of fault_around_bytes. */
#define AROUND_BYTES (64 << 10)
/* Fields, from 1: of /proc/PID/stat after the name, and of statm. */
#define STAT_MINOR_FAULTS 8
#define STAT_MAJOR_FAULTS 10
#define STATM_SHARED 3

static u64 field_of(const char *text, int number)
{
	while (text && --number)
		text = strchr(text + 1, ' ');
	return text ? strtoull(text, NULL, 10) : 0;
}

void mapped_before_start(struct mapped_before *before, const struct process *process)
{
	char text[1024];
	const char *rest;

	file_read_or_empty(text, sizeof(text), "/proc/%d/stat", process->proc_id);
	rest = strchr(strrchr(text, ')') ?: "", ' ');
	before->faults = field_of(rest, STAT_MINOR_FAULTS) + field_of(rest, STAT_MAJOR_FAULTS);
	file_read_or_empty(text, sizeof(text), "/proc/%d/statm", process->proc_id);
	before->file_pages = field_of(text, STATM_SHARED);
}

/* From Linux 6.16, set_pte_range() also makes dirty the writable shmem that it maps ahead. */
bool mapped_dirty_is_used(const struct mapped_before *before, const struct process *process)
{
	struct mapped_before now = {};

	mapped_before_start(&now, process);
	return 2 * (now.faults - before->faults) + before->file_pages >= now.file_pages;
}

static bool is_of_file(const struct slice *slice)
{
	return slice->level == PW_PTE && slice->vma->device;
}

void mapped_before_add(struct mapped_before *before, const struct slice *slice)
{
	for (unsigned int i = 0; is_of_file(slice) && i < slice->count; i++) {
		u64 page = slice->va / PAGE_BYTES + i;

		if (slice->entries[i])
			*sparse_at(&before->pages, page / 64) |= 1ULL << page % 64;
	}
}

/* One page of each window took the fault. Which one is not known, so the first stands for it. */
u64 mapped_ahead_make_old(const struct mapped_before *before, bool dirty_is_used,
			  const struct slice *slice, u64 *entries)
{
	u64 bytes = 0, window = UINT64_MAX;

	for (unsigned int i = 0; is_of_file(slice) && i < slice->count; i++) {
		u64 va = slice->va + i * PAGE_BYTES, page = va / PAGE_BYTES;

		if (!slice_is_present(slice, i) || !slice_is_accessed(slice, i) ||
		    *sparse_peek(&before->pages, page / 64) >> page % 64 & 1 ||
		    (slice_is_dirty(slice, i) &&
		     (dirty_is_used || !(slice->vma->access & VMA_SHARED))))
			continue;
		if (window == va / AROUND_BYTES) {
			entries[i] = slice_entry_made_old(slice, i);
			bytes += PAGE_BYTES;
		}
		window = va / AROUND_BYTES;
	}
	return bytes;
}
