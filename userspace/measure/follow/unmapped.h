/* SPDX-License-Identifier: GPL-2.0-only */
/* The VMAs that a process once had, by address. Where they overlap, the later one counts. */
#ifndef MEASURE_FOLLOW_UNMAPPED_H
#define MEASURE_FOLLOW_UNMAPPED_H

#include "profile/profile.h"

/* A VMA of a tracked process, mapped or not. */
struct tracked_vma {
	struct vma_profile vma_profile;
	u64 present; /* the number of present leaf entries */
	/* 1 + its index in the profile of that number, or 0. See tracker_add_to_profile(). */
	size_t profile_index;
	u32 profile_number;
	u32 pieces; /* for unmapped.c */
};

/* All zero is empty. */
struct unmapped_vmas {
	VECTOR(struct tracked_vma *) all; /* oldest first; one that is superseded has no name */
	void *pieces;
};

/* Takes what vma_profile owns. The result is valid until the next addition. */
struct tracked_vma *unmapped_add(struct unmapped_vmas *unmapped, struct vma_profile vma_profile);
/* Returns the VMA at address, or NULL. If seen is not NULL, the VMA must map the same file. */
struct tracked_vma *unmapped_find(const struct unmapped_vmas *unmapped, u64 address,
				  const struct vma *seen);
/* Forgets the oldest, once there are many. Their samples can still name them. */
void unmapped_trim(struct unmapped_vmas *unmapped);
void unmapped_free(struct unmapped_vmas *unmapped);

bool vma_has_same_file(const struct vma *a, const struct vma *b);

#endif
