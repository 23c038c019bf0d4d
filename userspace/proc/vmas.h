/* SPDX-License-Identifier: GPL-2.0-only */
/* The VMAs of an address space, in address order. */
#ifndef PROC_VMAS_H
#define PROC_VMAS_H

#include <unistd.h>

#include "proc/process.h"
#include "proc/vma_label.h"
#include "util/spans.h"

enum {
	VMA_READ = 1 << 0,
	VMA_WRITE = 1 << 1,
	VMA_EXEC = 1 << 2,
	VMA_SHARED = 1 << 3,
};

struct vma {
	u64 start;
	u64 end;
	u64 offset;
	u64 device;
	u64 inode; /* 0 for anonymous memory */
	u32 access;
	char *name; /* the path, or a name in brackets */
	struct vma_label label; /* read it with vma_label() */
};

DEFINE_VECTOR(vmas, struct vma);

int vmas_read(const struct process *process, struct vmas *vmas);
struct vmas vmas_copy(const struct vmas *vmas);
void vmas_free(struct vmas *vmas);
/* Returns the VMA that holds address, or NULL. */
const struct vma *vmas_find(const struct vmas *vmas, u64 address);

/*
 * For anonymous code that fills a gap in the mapping of a file's code, as after a move to huge pages,
 * gives the VMA that the file would have there. Its name is borrowed.
 */
bool vmas_find_moved_code(const struct vmas *vmas, const struct vma *vma, struct vma *original);

struct vma_link {
	char path[80];
};

/* The link in /proc/PID/map_files, which reaches a file that is deleted or in a container. */
struct vma_link vma_link(const struct process *process, const struct vma *vma);

static inline u64 vma_size(const struct vma *vma)
{
	return vma->end - vma->start;
}

static inline struct span vma_span(const struct vma *vma)
{
	return (struct span){ .start = vma->start, .end = vma->end };
}

static inline bool vma_is_accessible(const struct vma *vma)
{
	return vma->access & (VMA_READ | VMA_WRITE | VMA_EXEC);
}

#endif
