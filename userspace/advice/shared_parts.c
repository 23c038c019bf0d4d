// SPDX-License-Identifier: GPL-2.0-only
#include "advice/shared_parts.h"

#include "advice/parts.h"

/* The rest of a part's reasons hold for one mapping of the object, whatever it contains. */
#define WHY_CONTENTS (WHY(SPARSE) | WHY(MAX_NONE) | WHY(MAX_SWAP) | WHY(PENDING))

struct mapper {
	const struct vma *vma;
	const struct advised_process *process;
};

struct mappers {
	struct mapper *at;
	size_t count;
	size_t room;
};

static int by_object(const void *a, const void *b)
{
	const struct mapper *x = a, *y = b;

	return vma_compare_objects(x->vma, y->vma) ?: COMPARE(x->process, y->process);
}

static struct mappers list_mappers(const struct advice *advice)
{
	struct mappers mappers = {};

	vector_for_each(process, &advice->processes) {
		vector_for_each(vma, &process->source->vmas) {
			if (vma_is_shared_object(vma))
				*vector_add(&mappers) = (struct mapper){ vma, process };
		}
	}
	vector_sort(&mappers, by_object);
	return mappers;
}

static bool is_of_object(const struct finding *part)
{
	return vma_is_shared_object(part->vma) && !(part->thp->flags & THP_HAS_ANON);
}

/* Processes may map an object at different alignments, so a PMD range goes by its middle. */
static u64 place_of(const struct finding *part)
{
	u64 offset = part->start - part->vma->start + part->vma->offset;

	return part->reasons & WHY(NO_PMD_RANGE) ? offset : (offset + HUGE_BYTES / 2) & -HUGE_BYTES;
}

static int compare_places(const struct finding *x, const struct finding *y)
{
	return vma_compare_objects(x->vma, y->vma)	 ?:
		       COMPARE(place_of(x), place_of(y)) ?:
							   COMPARE(x->bytes, y->bytes);
}

static int by_place(const void *a, const void *b)
{
	const struct finding *x = *(void *const *)a, *y = *(void *const *)b;

	return compare_places(x, y) ?: COMPARE(x, y);
}

/*
 * The first mapper keeps the part. Whatever speaks against huge pages in any mapper holds for all,
 * since a collapse through one changes the pages of all.
 */
static void fold(struct finding **parts, size_t count)
{
	struct finding *kept = *parts;
	struct contents *contents = &kept->contents;

	for (size_t i = 1; i < count; i++) {
		struct finding *other = parts[i];

		kept->reasons |= other->reasons;
		kept->hazards |= other->hazards;
		kept->is_cold &= other->is_cold;
		kept->other_entries += other->contents.entries;
		contents->resident += other->contents.unseen;
		contents->filled = MAX(contents->filled, other->contents.filled);
		contents->foreign = MAX(contents->foreign, other->contents.foreign);
		cost_add(&kept->cost, &other->cost);
		other->bytes = 0;
	}
	contents->resident = MIN(contents->resident, kept->bytes / PAGE_BYTES);
	contents->filled = MAX(contents->filled, contents->resident);
	contents->entries += kept->other_entries;
	kept->reasons &= ~WHY_CONTENTS;
	part_judge(kept, count);
}

/* How the set maps one object. */
struct census {
	unsigned int processes;
	unsigned int shared_vmas;
};

/* Where the kernel's count of VMAs is not known, pagemap says whether there are other mappers. */
static bool has_outsiders(const struct finding *part, const struct census *census)
{
	if (!(part->access & VMA_SHARED) || part->thp->backing == BACKING_SPECIAL)
		return false;
	if (part->thp->shared_vmas)
		return part->thp->shared_vmas > census->shared_vmas;
	return census->processes == 1 && part->thp->flags & THP_HAS_SHARED;
}

/* Objects must be asked for in order. */
static struct census count_mappers(const struct mappers *mappers, size_t *next,
				   const struct vma *vma)
{
	struct census census = {};

	for (; *next < mappers->count; ++*next) {
		const struct mapper *mapper = &mappers->at[*next];
		int order = vma_compare_objects(mapper->vma, vma);

		if (order > 0)
			break;
		if (order < 0)
			continue;
		census.processes += !census.processes || mapper->process != mapper[-1].process;
		census.shared_vmas += !!(mapper->vma->access & VMA_SHARED);
	}
	return census;
}

static void fold_all(struct finding **parts, size_t count, const struct mappers *mappers)
{
	struct census census = {};
	size_t next_mapper = 0;

	for (size_t first = 0, end; first < count; first = end) {
		struct finding *part = parts[first];

		if (!first || vma_compare_objects(parts[first - 1]->vma, part->vma))
			census = count_mappers(mappers, &next_mapper, part->vma);
		part->processes = census.processes;
		part->is_shared = census.processes > 1;
		part->has_outsiders = has_outsiders(part, &census);
		/* Those who were not measured may be the ones that use it. */
		if (part->has_outsiders && vma_is_accessible(part->vma))
			part->is_cold = false;
		end = first + 1;
		while (part->is_shared && end < count && !compare_places(part, parts[end]))
			end++;
		fold(&parts[first], end - first);
	}
}

void shared_parts_fold(struct advice *advice)
{
	struct mappers mappers = list_mappers(advice);
	VECTOR(struct finding *) shared = {};
	size_t kept = 0;

	vector_for_each(part, &advice->parts) {
		if (is_of_object(part))
			*vector_add(&shared) = part;
	}
	array_sort(shared.at, shared.count, sizeof(void *), by_place);
	fold_all(shared.at, shared.count, &mappers);
	vector_for_each(part, &advice->parts) {
		if (part->bytes)
			advice->parts.at[kept++] = *part;
	}
	advice->parts.count = kept;
	vector_free(&shared);
	vector_free(&mappers);
}
