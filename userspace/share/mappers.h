/* SPDX-License-Identifier: GPL-2.0-only */
/* Reverse translation: finds the virtual addresses that map a physical address. */
#ifndef SHARE_MAPPERS_H
#define SHARE_MAPPERS_H

#include "pagetable/source.h"

struct mapper {
	const struct source *source;
	const struct vma *vma;
	u64 address;
	unsigned int level;
	struct pw_entry entry;
};

struct mappers {
	struct mapper *at;
	size_t count;
	size_t room;
};

/* Appends the mappers in one process, in address order. On failure it appends none. */
int mappers_find(struct source *source, u64 physical, struct mappers *mappers);

#endif
