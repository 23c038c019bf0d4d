/* SPDX-License-Identifier: GPL-2.0-only */
/* What differs between two address spaces, address by address. */
#ifndef RECORD_DIFF_H
#define RECORD_DIFF_H

#include "capture/capture.h"

/* A range with several changes is named after the first of them in this order. */
enum diff_change {
	CHANGE_MAPPED,
	CHANGE_UNMAPPED,
	CHANGE_SWAPPED,
	CHANGE_SWAPPED_IN,
	CHANGE_COLLAPSED,
	CHANGE_SPLIT,
	CHANGE_MOVED,
	CHANGE_REPROTECTED,
	CHANGE_OTHER,
	CHANGE_UNKNOWN, /* a table could not be read, or shared memory may be in swap */
	CHANGES
};

extern const char *const diff_change_names[CHANGES];

/* The state of a range in one of the two address spaces. */
struct side {
	enum pw_state state;
	u32 level;
	u32 permissions; /* of enum pw_flag */
	const struct vma *vma; /* NULL for PW_NONE, unless is_shmem */
	bool is_shmem; /* the entries are empty: the pages are in swap, or if PW_NONE may be */
};

struct difference {
	struct span span;
	u32 changes; /* a bit for each enum diff_change */
	struct side before;
	struct side after;
};

typedef void (*difference_fn)(void *data, const struct difference *difference);

/* Calls each() for the ranges whose entries differ, in address order. It reads 1G at a time. */
int diff_pages(struct captured *before, struct captured *after, difference_fn each, void *data);
/* Does the same for VMAs, resident or not. Only the vma field of each side is set. */
void diff_vmas(const struct vmas *before, const struct vmas *after, difference_fn each, void *data);

#endif
