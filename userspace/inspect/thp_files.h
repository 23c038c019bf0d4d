/* SPDX-License-Identifier: GPL-2.0-only */
/* Probes a target's mapped file through a mapping of our own, which is never touched. */
#ifndef INSPECT_THP_FILES_H
#define INSPECT_THP_FILES_H

#include "inspect/thp_facts.h"
#include "proc/mapped_file.h"

/* A zeroed view is closed. */
struct file_view {
	struct file_probe probe;
	u64 start; /* in the target */
	int fd; /* open while the probe is */
	bool has_quotas; /* of a tmpfs */
};

/*
 * Maps the VMA's file, or leaves the view closed if it cannot. Also sets the backing, the mount
 * and THP_FILE_COLLAPSES in thp.
 */
void file_view_open(struct file_view *view, const struct process *process, const struct vma *vma,
		    struct thp_vma *thp);
/* Returns how many of these pages (at most 512) are in the page cache, or 0 if unknown. */
u16 file_view_cached(const struct file_view *view, u64 address, unsigned int pages);
/*
 * Fills the zeros among the 512 physical addresses of a PMD range from the page cache, by mapping
 * those pages for a moment. Returns whether all were found; a poisoned page is not.
 */
bool file_view_locate(const struct file_view *view, u64 address, u64 *pages);
/* Returns the bytes that are free on its file system; UINT64_MAX if that has no limit. */
u64 file_view_free_space(const struct file_view *view);
void file_view_close(struct file_view *view);

#endif
