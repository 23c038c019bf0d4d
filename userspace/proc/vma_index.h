/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The VMAs of a set of processes: which of them map one object (a file, or shared memory), and
 * which are alike. Whatever counts an object once, or makes one row of many VMAs, asks here.
 */
#ifndef PROC_VMA_INDEX_H
#define PROC_VMA_INDEX_H

#include "proc/vmas.h"

/* From this many on, like mappings are shown as one row. */
#define MANY_ALIKE 8

/* Whether it maps, without copying them, pages that other processes can map too. */
bool vma_is_shared_object(const struct vma *vma);
/* Returns where to maps the part of a file that from maps at span. It may be empty. */
struct span vma_translate(const struct vma *from, struct span span, const struct vma *to);

struct indexed_vma {
	const struct vma *vma;
	const void *item; /* the caller's */
	size_t number; /* in the order of addition */
	pid_t pid;

	/* The caller may set the rest, for vma_index_group(). */
	int precedence; /* the highest names its group */
	const char *program;
	u64 site; /* like VMAs of different sites are not grouped */
	double weight; /* a VMA that far outweighs its like stays apart */
	bool never_stays_apart;
	/* It stands for the like VMAs of so many more short-lived processes. */
	u32 more_processes;
	u32 more_mappings;
	bool is_short_lived;
};

DEFINE_VECTOR(vma_index, struct indexed_vma);

/* Neighbours in a sorted index, in the order of their addition. */
struct vma_run {
	const struct indexed_vma *at;
	size_t count;
};

DEFINE_VECTOR(vma_runs, struct vma_run);

struct indexed_vma *vma_index_add(struct vma_index *index, const struct vma *vma, pid_t pid,
				  const void *item);

/* Orders two items that should not be in one run. It is 0 for the others. */
typedef int (*apart_fn)(const void *a, const void *b);

/* These sort the index, and return a run for each object or likeness. apart may be NULL. */
struct vma_runs vma_index_by_object(struct vma_index *index, apart_fn apart);
struct vma_runs vma_index_by_likeness(struct vma_index *index, apart_fn apart);
/* Among the runs of objects, returns those who map the same object as vma. It may be empty. */
struct vma_run vma_runs_find(const struct vma_runs *objects, const struct vma *vma);

enum group_kind {
	GROUP_SINGLE,
	GROUP_SHARED, /* several processes' mappings of overlapping parts of one object */
	GROUP_ALIKE, /* many like mappings, of one program */
};

/* VMAs that are one thing to a reader. */
struct vma_group {
	enum group_kind kind;
	struct vma_index vmas; /* by process and address */
	const struct indexed_vma *first; /* which names the group, and lends it its addresses */
	struct vma whole; /* first's VMA; of GROUP_SHARED, widened to all that any of them maps */
	unsigned int processes;
	u64 mappings;
	const char *program; /* the name of its processes; NULL if they differ or have none */
	bool lacks_own_range; /* other VMAs may lie among its addresses */
};

DEFINE_VECTOR(vma_groups, struct vma_group);

/* Moves each VMA of the index into one group, and frees the index. */
struct vma_groups vma_index_group(struct vma_index *index, bool merges_alike);
void vma_groups_free(struct vma_groups *groups);

/* A number for each object, which starts as 0: for objects that come one by one. */
struct object_map {
	void *tree;
};

u64 *object_map_at(struct object_map *map, const struct vma *vma);
/* The same for the part of the object that the VMA maps. Parts that overlap have one number. */
u64 *object_map_part_at(struct object_map *map, const struct vma *vma);
void object_map_free(struct object_map *map);

#endif
