// SPDX-License-Identifier: GPL-2.0-only
#include "proc/vma_index.h"

#include <math.h>
#include <search.h>
#include <string.h>

/* A VMA with this share of all the weight, and this many times its group's mean, stays apart. */
#define OUTSTANDING_SHARE 0.05
#define OUTSTANDING_RATIO 4
/* A recording may hold any offset, and sums of these must not wrap. */
#define MAX_OFFSET (1ULL << 62)

/* The inode of a SysV segment is its ID, which may be 0. A private /dev/zero is anonymous. */
bool vma_is_shared_object(const struct vma *vma)
{
	if (vma->access & VMA_SHARED)
		return vma->inode || vma->device;
	return vma->inode && !(vma->access & VMA_WRITE) && vma_label(vma).kind == KIND_FILE;
}

static u64 end_offset(const struct vma *vma)
{
	return vma->offset + vma->end - vma->start;
}

struct span vma_translate(const struct vma *from, struct span span, const struct vma *to)
{
	u64 start = MAX(span.start - from->start + from->offset, to->offset);
	u64 end = MIN(span.end - from->start + from->offset, end_offset(to));

	if (start >= end)
		return (struct span){};
	return (struct span){ .start = start - to->offset + to->start,
			      .end = end - to->offset + to->start };
}

struct object {
	u64 device;
	u64 inode;
	bool is_system_v; /* its inode number is then its ID, which a memfd's may equal */
};

static struct object object_of(const struct vma *vma)
{
	return (struct object){ vma->device, vma->inode,
				vma->device && string_starts(vma->name, "/SYSV") };
}

static int order_objects(struct object x, struct object y)
{
	return COMPARE(x.device, y.device)	 ?:
		       COMPARE(x.inode, y.inode) ?:
						   x.is_system_v - y.is_system_v;
}

static int compare_objects(const struct vma *a, const struct vma *b)
{
	return order_objects(object_of(a), object_of(b));
}

static int compare_likeness(const struct vma *a, const struct vma *b)
{
	struct vma_label x = vma_label(a), y = vma_label(b);
	int order = COMPARE(x.kind, y.kind)		  ?:
			    COMPARE(a->access, b->access) ?:
			    COMPARE(a->device, b->device) ?:
							    COMPARE(a->inode, b->inode);

	if (order || vma_kind_plural(x.kind))
		return order;
	order = x.text == y.text ? 0 : strcmp(x.text, y.text);
	if (order || x.kind != KIND_ANONYMOUS)
		return order;
	return COMPARE(a->end - a->start, b->end - b->start);
}

struct indexed_vma *vma_index_add(struct vma_index *index, const struct vma *vma, pid_t pid,
				  const void *item)
{
	struct indexed_vma *added = vector_add(index);

	*added = (struct indexed_vma){ vma, item, index->count, pid, .program = "" };
	return added;
}

struct ordering {
	int (*compare)(const struct vma *a, const struct vma *b);
	apart_fn apart;
};

static int compare_runs(const struct indexed_vma *x, const struct indexed_vma *y,
			const struct ordering *ordering)
{
	return ordering->compare(x->vma, y->vma) ?:
		       ordering->apart		 ? ordering->apart(x->item, y->item) :
						   0;
}

static int by_run(const void *a, const void *b, void *ordering)
{
	const struct indexed_vma *x = a, *y = b;

	return compare_runs(x, y, ordering) ?: COMPARE(x->number, y->number);
}

static struct vma_runs make_runs(struct vma_index *index, struct ordering ordering)
{
	struct vma_runs runs = {};

	if (index->count)
		qsort_r(index->at, index->count, sizeof(*index->at), by_run, &ordering);
	vector_for_each(one, index) {
		if (one == index->at || compare_runs(one - 1, one, &ordering))
			vector_add(&runs)->at = one;
		runs.at[runs.count - 1].count++;
	}
	return runs;
}

struct vma_runs vma_index_by_object(struct vma_index *index, apart_fn apart)
{
	return make_runs(index, (struct ordering){ compare_objects, apart });
}

struct vma_runs vma_index_by_likeness(struct vma_index *index, apart_fn apart)
{
	return make_runs(index, (struct ordering){ compare_likeness, apart });
}

static int by_mapped_object(const void *vma, const void *run)
{
	return compare_objects(vma, ((const struct vma_run *)run)->at->vma);
}

struct vma_run vma_runs_find(const struct vma_runs *objects, const struct vma *vma)
{
	const struct vma_run *run = vector_search(objects, vma, by_mapped_object);

	return run ? *run : (struct vma_run){};
}

static int by_process(const void *a, const void *b)
{
	const struct indexed_vma *x = a, *y = b;

	return COMPARE(x->pid, y->pid) ?: COMPARE(x->vma->start, y->vma->start);
}

DEFINE_VECTOR(members, struct indexed_vma *);
DEFINE_VECTOR(member_lists, struct members);

/* Makes a group of those with at most this weight, and leaves them with no VMA. */
static struct vma_group *add_group(struct vma_groups *groups, enum group_kind kind,
				   const struct members *members, double most)
{
	const struct indexed_vma *first = *members->at;
	struct vma_group *group = vector_add(groups);
	u32 more = 0; /* the most processes that a VMA of this PID has stood for */

	group->kind = kind;
	group->lacks_own_range = kind == GROUP_ALIKE;
	group->program = *first->program ? first->program : NULL;
	vector_for_each(member, members) {
		struct indexed_vma *one = *member;

		if (one->weight > most)
			continue;
		if (group->program && strcmp(group->program, one->program) != 0)
			group->program = NULL;
		*vector_add(&group->vmas) = *one;
		one->vma = NULL;
	}
	vector_sort(&group->vmas, by_process);
	group->first = group->vmas.at;
	vector_for_each(one, &group->vmas) {
		if (one == group->vmas.at || one[-1].pid != one->pid) {
			group->processes++;
			more = 0;
		}
		group->processes += MAX(more, one->more_processes) - more;
		more = MAX(more, one->more_processes);
		group->mappings += 1 + one->more_mappings;
		if (one == group->vmas.at || one->precedence > group->first->precedence) {
			group->first = one;
			group->whole = *one->vma;
		}
	}
	return group;
}

static bool is_shared(const struct vma *vma)
{
	return vma_is_shared_object(vma) && vma->offset < MAX_OFFSET;
}

/* Code and data miss in different TLBs, so they stay apart where their pages overlap. */
static int compare_shared(const struct vma *x, const struct vma *y)
{
	return COMPARE(is_shared(y), is_shared(x)) ?:
		       compare_objects(x, y)	   ?:
		       COMPARE(x->access & VMA_EXEC, y->access & VMA_EXEC);
}

static int by_shared_offset(const void *a, const void *b)
{
	const struct indexed_vma *x = a, *y = b;

	return compare_shared(x->vma, y->vma) ?: COMPARE(x->vma->offset, y->vma->offset);
}

static void widen(struct vma *vma, struct span offsets)
{
	vma->start -= MIN(vma->offset - offsets.start, vma->start);
	vma->end = vma->start + offsets.end - offsets.start;
	vma->offset = offsets.start;
}

static void group_shared(struct vma_index *index, struct vma_groups *groups)
{
	struct indexed_vma *end = index->at + index->count, *next;
	bool has_several_pids = false;

	vector_for_each(one, index)
		has_several_pids |= one->pid != index->at->pid;
	if (!has_several_pids)
		return;
	vector_sort(index, by_shared_offset);
	for (struct indexed_vma *one = index->at; one < end && is_shared(one->vma); one = next) {
		struct span offsets = { one->vma->offset, end_offset(one->vma) };
		__autofree struct members members = {};
		bool has_several = false;

		*vector_add(&members) = one;
		for (next = one + 1; next < end && !compare_shared(one->vma, next->vma) &&
				     next->vma->offset < offsets.end;
		     next++) {
			offsets.end = MAX(offsets.end, end_offset(next->vma));
			has_several |= next->pid != one->pid;
			*vector_add(&members) = next;
		}
		if (has_several)
			widen(&add_group(groups, GROUP_SHARED, &members, INFINITY)->whole, offsets);
	}
}

/* Among short-lived processes, anonymous mappings are alike whatever their sizes. */
static int by_program_and_likeness(const void *a, const void *b)
{
	const struct indexed_vma *x = a, *y = b;
	int order = (x->program == y->program ? 0 : strcmp(x->program, y->program)) ?:
			    x->is_short_lived - y->is_short_lived;
	struct vma_label x_label, y_label;

	if (order || !x->is_short_lived)
		return order ?: COMPARE(x->site, y->site) ?: compare_likeness(x->vma, y->vma);
	x_label = vma_label(x->vma);
	y_label = vma_label(y->vma);
	return COMPARE(x_label.kind, y_label.kind)	       ?:
		       COMPARE(x->vma->access, y->vma->access) ?:
								 strcmp(x_label.text, y_label.text);
}

/* Returns lists of like VMAs. Where there are many VMAs there are few lists, so it sorts none. */
static struct member_lists list_alike(struct vma_index *index)
{
	__autofree size_t *list_of = zalloc(index->count, sizeof(*list_of));
	struct member_lists lists = {};
	void *firsts = NULL;

	vector_for_each(one, index) {
		struct indexed_vma **first =
			alloc_or_die(tsearch(one, &firsts, by_program_and_likeness));

		if (*first == one) {
			list_of[one - index->at] = lists.count;
			(void)vector_add(&lists);
		}
		*vector_add(&lists.at[list_of[*first - index->at]]) = one;
	}
	tdestroy(firsts, tree_keep);
	return lists;
}

static void group_alike(struct vma_index *index, double all_weight, struct vma_groups *groups)
{
	__autofree struct member_lists lists = list_alike(index);

	vector_for_each(list, &lists) {
		const struct indexed_vma *first = *list->at;
		double weight = 0, most = INFINITY;

		vector_for_each(one, list)
			weight += (*one)->weight;
		if (!first->is_short_lived && !first->never_stays_apart)
			most = fmax(OUTSTANDING_SHARE * all_weight,
				    OUTSTANDING_RATIO * weight / list->count);
		if (list->count >= (first->is_short_lived ? 2 : MANY_ALIKE))
			add_group(groups, GROUP_ALIKE, list, most);
		vector_free(list);
	}
}

struct vma_groups vma_index_group(struct vma_index *index, bool merges_alike)
{
	struct vma_groups groups = {};
	double weight = 0;

	if (!index->count)
		return groups;
	vector_for_each(one, index)
		weight += one->weight;
	group_shared(index, &groups);
	vector_keep(one, index, one->vma);
	if (merges_alike)
		group_alike(index, weight, &groups);
	vector_for_each(one, index) {
		if (one->vma)
			add_group(&groups, GROUP_SINGLE,
				  &(struct members){ .at = &one, .count = 1 }, INFINITY);
	}
	vector_free(index);
	return groups;
}

void vma_groups_free(struct vma_groups *groups)
{
	vector_for_each(group, groups)
		vector_free(&group->vmas);
	vector_free(groups);
}

struct numbered_part {
	struct object object;
	struct span offsets;
	u64 number;
};

static int by_part(const void *a, const void *b)
{
	const struct numbered_part *x = a, *y = b;

	return order_objects(x->object, y->object) ?:
		       (x->offsets.start >= y->offsets.end) - (y->offsets.start >= x->offsets.end);
}

static u64 *number_at(struct object_map *map, const struct vma *vma, struct span offsets)
{
	struct numbered_part key = { object_of(vma), offsets };
	struct numbered_part **node = alloc_or_die(tsearch(&key, &map->tree, by_part));

	if (*node == &key)
		*node = memcpy(zalloc(1, sizeof(key)), &key, sizeof(key));
	return &(*node)->number;
}

u64 *object_map_at(struct object_map *map, const struct vma *vma)
{
	return number_at(map, vma, (struct span){ .end = UINT64_MAX });
}

u64 *object_map_part_at(struct object_map *map, const struct vma *vma)
{
	return number_at(map, vma, (struct span){ vma->offset, end_offset(vma) });
}

void object_map_free(struct object_map *map)
{
	tdestroy(map->tree, free);
	map->tree = NULL;
}
