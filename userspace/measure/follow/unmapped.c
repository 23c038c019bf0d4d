// SPDX-License-Identifier: GPL-2.0-only
#include "measure/follow/unmapped.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#define KEPT_BY_TRIM 4096
#define ANY_FILE 0

/* A part of a VMA that no later one covers: of any file, or of the same. */
struct piece {
	u64 file;
	u64 start;
	u64 end;
	struct tracked_vma *entry;
};

/* On overlayfs, BPF sees the inode beneath the one that /proc shows. */
bool vma_has_same_file(const struct vma *a, const struct vma *b)
{
	return a->inode == b->inode ||
	       (a->inode && b->inode && !strcmp(basename(a->name), basename(b->name)));
}

static u64 file_of(const struct vma *vma)
{
	const char *name = vma->inode ? basename(vma->name) : "";

	return hash_bytes(name, strlen(name)) | 1;
}

/* Pieces that overlap are equal. */
static int by_place(const void *a, const void *b)
{
	const struct piece *x = a, *y = b;

	return COMPARE(x->file, y->file) ?: (y->end <= x->start) - (x->end <= y->start);
}

static void add_piece(struct unmapped_vmas *unmapped, struct piece piece, u64 start, u64 end)
{
	struct piece *added;

	if (start >= end)
		return;
	added = zalloc(1, sizeof(*added));
	*added = (struct piece){ piece.file, start, end, piece.entry };
	alloc_or_die(tsearch(added, &unmapped->pieces, by_place));
	piece.entry->pieces++;
}

static void cover(struct unmapped_vmas *unmapped, struct tracked_vma *entry, u64 file)
{
	const struct vma *vma = &entry->vma_profile.vma;
	struct piece piece = { file, vma->start, vma->end, entry }, **found;

	while ((found = tfind(&piece, &unmapped->pieces, by_place))) {
		struct piece *old = *found;

		tdelete(old, &unmapped->pieces, by_place);
		add_piece(unmapped, *old, old->start, piece.start);
		add_piece(unmapped, *old, piece.end, old->end);
		if (!--old->entry->pieces) {
			vma_profile_free(&old->entry->vma_profile);
			old->entry->vma_profile = (struct vma_profile){};
		}
		free(old);
	}
	add_piece(unmapped, piece, piece.start, piece.end);
}

struct tracked_vma *unmapped_add(struct unmapped_vmas *unmapped, struct vma_profile vma_profile)
{
	struct tracked_vma *entry = zalloc(1, sizeof(*entry));

	entry->vma_profile = vma_profile;
	*vector_add(&unmapped->all) = entry;
	cover(unmapped, entry, ANY_FILE);
	cover(unmapped, entry, file_of(&vma_profile.vma));
	return entry;
}

static struct tracked_vma *find(const struct unmapped_vmas *unmapped, u64 address, u64 file)
{
	struct piece key = { file, address, address + 1 };
	struct piece **found = tfind(&key, &unmapped->pieces, by_place);

	return found ? (*found)->entry : NULL;
}

struct tracked_vma *unmapped_find(const struct unmapped_vmas *unmapped, u64 address,
				  const struct vma *seen)
{
	struct tracked_vma *last = find(unmapped, address, ANY_FILE);

	if (!last || !seen || vma_has_same_file(&last->vma_profile.vma, seen))
		return last;
	return find(unmapped, address, file_of(seen));
}

void unmapped_trim(struct unmapped_vmas *unmapped)
{
	struct unmapped_vmas newest = {};
	size_t first = unmapped->all.count;

	if (first < 2 * KEPT_BY_TRIM)
		return;
	for (size_t kept = 0; first && kept < KEPT_BY_TRIM;)
		kept += !!unmapped->all.at[--first]->pieces;
	for (; first < unmapped->all.count; first++) {
		struct tracked_vma *entry = unmapped->all.at[first];

		if (entry->pieces)
			unmapped_add(&newest, entry->vma_profile);
		entry->vma_profile = (struct vma_profile){};
	}
	unmapped_free(unmapped);
	*unmapped = newest;
}

void unmapped_free(struct unmapped_vmas *unmapped)
{
	tdestroy(unmapped->pieces, free);
	unmapped->pieces = NULL;
	vector_for_each(entry, &unmapped->all) {
		vma_profile_free(&(*entry)->vma_profile);
		free(*entry);
	}
	vector_free(&unmapped->all);
}
