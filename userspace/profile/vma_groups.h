/* SPDX-License-Identifier: GPL-2.0-only */
/* Gathers the VMAs of a profile that are one thing to a reader. */
#ifndef PROFILE_VMA_GROUPS_H
#define PROFILE_VMA_GROUPS_H

#include "profile/profile.h"

enum group_kind {
	GROUP_SINGLE,
	GROUP_SHARED, /* several processes' mappings of overlapping parts of one object */
	GROUP_ALIKE, /* many like mappings, of one program */
};

struct vma_group {
	enum group_kind kind;
	VECTOR(const struct vma_profile *) vmas; /* by process and address */
	const struct vma_profile *first; /* which names the group, and lends it its addresses */
	unsigned int processes;
	u64 mappings;
	const char *program; /* the name of its processes; NULL if they differ or have none */
	struct vma_profile merged; /* of GROUP_SHARED: the samples of all, at first's addresses */
};

struct vma_groups {
	struct vma_group *at;
	size_t count;
	size_t room;
};

/* Puts each VMA in one group. They point into the profile. */
struct vma_groups vma_groups_of(const struct profile *profile, unsigned int ranking,
				bool merges_alike);
void vma_groups_free(struct vma_groups *groups);

/* Returns where to maps the part of a file that from maps at span. It may be empty. */
struct span vma_translate(const struct vma *from, struct span span, const struct vma *to);

#endif
