/* SPDX-License-Identifier: GPL-2.0-only */
/* The walk that the MMU makes for one address. */
#ifndef LAYOUT_TRANSLATE_H
#define LAYOUT_TRANSLATE_H

#include "capture/capture.h"
#include "output/json.h"
#include "proc/numa.h"

struct step {
	u64 table; /* the physical address of the table that holds the entry */
	struct pw_slot slot;
};

struct translation {
	u64 address;
	const struct vma *vma; /* NULL if there is none */
	struct step steps[PW_MAX_LEVELS];
	unsigned int count;
	struct pw_entry entry; /* of the last step */
	u64 shmem_swap; /* as shmem_swap_in() says of the page, if its entry is empty */
};

/* Walks the tables for one address, which must be canonical. */
int translation_read(struct captured *target, u64 address, struct translation *translation);

static inline unsigned int translation_level(const struct translation *translation)
{
	return translation->steps[translation->count - 1].slot.level;
}

/* Returns the physical address. The page must be resident. */
static inline u64 translation_physical(const struct translation *translation)
{
	return translation->entry.frame +
	       translation->address % pw_entry_size(translation_level(translation));
}

json_object *translation_json(const struct pw_facts *facts, const struct translation *translation,
			      const struct node_map *nodes);
void translation_print(const struct pw_facts *facts, const struct translation *translation,
		       const struct node_map *nodes);

#endif
