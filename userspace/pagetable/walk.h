/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The traversal: tables and entries in address order, parents first. Its cost
 * follows the tables that exist, and it keeps one table for each level.
 */
#ifndef PAGETABLE_WALK_H
#define PAGETABLE_WALK_H

#include "pagetable/source.h"

/* Neighbouring entries of one table and one VMA. None leads to a table. */
struct slice {
	const struct pw_facts *facts;
	const struct vma *vma; /* never NULL; see unknown_vma */
	const u64 *entries;
	unsigned int count;
	unsigned int level;
	u64 va;
	u64 path;
};

/* Stands for the VMA of entries that were mapped after the VMAs were read. */
extern const struct vma unknown_vma;

/* A callback returns 0 to go on. Anything else ends the walk, and is returned. */
struct walker {
	struct span range; /* within one half; all zero for the whole user half */
	unsigned int lowest; /* tables below this level are not read */
	/* path holds the permissions of the levels above. The status is never PW_TABLE_GONE. */
	int (*table)(void *data, const struct pw_table *table, u64 path);
	int (*slice)(void *data, const struct slice *slice);
	/* Gets each table just as the source gave it, which is enough to replay the walk. */
	void (*fetched)(void *data, const struct pw_table *table);
	void *data;
	const struct walker *along; /* if not NULL, its callbacks follow each of these */
};

int walk_tables(struct source *source, const struct walker *walker);

static inline struct pw_slot slice_slot(const struct slice *slice, unsigned int index)
{
	return (struct pw_slot){
		.va = slice->va + index * pw_entry_size(slice->level),
		.raw = slice->entries[index],
		.path = slice->path,
		.level = slice->level,
		.accessible = vma_is_accessible(slice->vma),
	};
}

static inline struct pw_entry slice_entry(const struct slice *slice, unsigned int index)
{
	struct pw_slot slot = slice_slot(slice, index);

	return pw_decode(slice->facts, &slot);
}

/* These test one bit, for loops that cannot afford to decode each entry. */
static inline bool slice_is_present(const struct slice *slice, unsigned int index)
{
	return slice->entries[index] & PW_BIT_PRESENT;
}

/* pte_special(): a zero page, or a device's memory. */
static inline bool slice_is_special(const struct slice *slice, unsigned int index)
{
	return slice->entries[index] & PW_BIT_SPECIAL;
}

/* A present PTE of an ordinary page, as nearly all are. Its frame needs no decoding. */
static inline bool slice_is_plain(const struct slice *slice, unsigned int index)
{
	return slice->level == PW_PTE &&
	       (slice->entries[index] & (PW_BIT_PRESENT | PW_BIT_SPECIAL)) == PW_BIT_PRESENT;
}

static inline bool slice_is_accessed(const struct slice *slice, unsigned int index)
{
	return slice->entries[index] & PW_BIT_ACCESSED;
}

static inline bool slice_is_dirty(const struct slice *slice, unsigned int index)
{
	return slice->entries[index] & (PW_BIT_DIRTY | slice->facts->saved_dirty_mask);
}

/* Returns the entry without its Accessed bit, as pte_mkold() does. */
static inline u64 slice_entry_made_old(const struct slice *slice, unsigned int index)
{
	return slice->entries[index] & ~PW_BIT_ACCESSED;
}

static inline u64 slice_entry_made_young(const struct slice *slice, unsigned int index)
{
	return slice->entries[index] | PW_BIT_ACCESSED;
}

/* The physical address of the ordinary page that an entry maps; 0 if it has none, or is not known. */
static inline u64 slice_page(const struct slice *slice, unsigned int index)
{
	u64 raw = slice->entries[index];
	struct pw_entry entry;

	if (facts_are_from_pagemap(slice->facts))
		return 0;
	if (slice_is_plain(slice, index))
		return raw & slice->facts->frame_mask;
	entry = slice_entry(slice, index);
	if (!pw_is_resident(entry.state) || raw & PW_BIT_SPECIAL || entry.flags & PW_ZERO)
		return 0;
	return entry.frame;
}

/* Returns how many of the table's entries are not empty. */
unsigned int walk_count_used_entries(const struct pw_table *table);

#endif
