// SPDX-License-Identifier: GPL-2.0-only
/* Memory that several processes map is judged once, by its object and offset. */

#include "advice/stages.h"

/* The rest of a part's reasons hold for one mapping of the object, whatever it contains. */
#define WHY_COUNTS (WHY(SPARSE) | WHY(MAX_NONE) | WHY(MAX_SWAP) | WHY(PENDING))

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

static int by_place(const void *a, const void *b)
{
	const struct finding *x = a, *y = b;

	return COMPARE(place_of(x), place_of(y)) ?: COMPARE(x->bytes, y->bytes);
}

/*
 * The first mapper keeps the part. Whatever speaks against huge pages in any mapper holds for all,
 * since a collapse through one changes the pages of all.
 */
static void fold(const struct indexed_vma *parts, size_t count)
{
	struct advised_part *kept = (struct advised_part *)parts->item;
	struct finding *finding = &kept->finding;
	struct pte_counts *counts = &kept->counts;

	for (size_t i = 1; i < count; i++) {
		struct advised_part *other = (struct advised_part *)parts[i].item;

		finding->reasons |= other->finding.reasons;
		finding->hazards |= other->finding.hazards;
		finding->is_cold &= other->finding.is_cold;
		kept->other_entries += other->counts.entries;
		counts->resident += other->counts.unseen;
		counts->filled = MAX(counts->filled, other->counts.filled);
		counts->foreign = MAX(counts->foreign, other->counts.foreign);
		cost_add(&finding->cost, &other->finding.cost);
		other->finding.bytes = 0;
	}
	counts->resident = MIN(counts->resident, finding->bytes / PAGE_BYTES);
	counts->filled = MAX(counts->filled, counts->resident);
	counts->entries += kept->other_entries;
	finding->reasons &= ~WHY_COUNTS;
	part_judge(kept, count);
}

/* How the set maps one object. */
struct mapper_counts {
	const struct indexed_vma *first;
	unsigned int processes;
	unsigned int shared_vmas;
};

/* Where the kernel's count of VMAs is not known, pagemap says whether there are other mappers. */
static bool has_outsiders(const struct finding *part, const struct mapper_counts *mappers)
{
	if (!(part->access & VMA_SHARED) || part->thp->backing == BACKING_SPECIAL)
		return false;
	if (part->thp->shared_vmas)
		return part->thp->shared_vmas > mappers->shared_vmas;
	return mappers->processes == 1 && part->thp->flags & THP_HAS_SHARED;
}

static struct mapper_counts count_mappers(struct vma_run run)
{
	struct mapper_counts mappers = { run.at };

	vector_for_each(one, &run) {
		mappers.processes += one == run.at || one->pid != one[-1].pid;
		mappers.shared_vmas += !!(one->vma->access & VMA_SHARED);
	}
	return mappers;
}

/* The parts are all of one place in one object. Those of a single process stay apart. */
static void fold_place(const struct vma_run *parts, const struct mapper_counts *mappers)
{
	size_t count = mappers->processes > 1 ? parts->count : 1;

	for (size_t i = 0; i < parts->count; i += count) {
		struct finding *part = (struct finding *)parts->at[i].item;

		part->processes = mappers->processes;
		part->is_shared = mappers->processes > 1;
		part->has_outsiders = has_outsiders(part, mappers);
		/* Those who were not measured may be the ones that use it. */
		if (part->has_outsiders && vma_is_accessible(part->vma))
			part->is_cold = false;
		fold(&parts->at[i], count);
	}
}

void shared_parts_fold(struct advice *advice)
{
	__autofree struct vma_index vmas = {}, parts = {};
	__autofree struct vma_runs objects = {}, places = {};
	struct mapper_counts mappers = {};

	vector_for_each(process, &advice->processes) {
		vector_for_each(vma, &process->source->vmas) {
			if (vma_is_shared_object(vma))
				vma_index_add(&vmas, vma, advised_pid(process), NULL);
		}
	}
	vector_for_each(part, &advice->parts) {
		if (is_of_object(&part->finding))
			vma_index_add(&parts, part->finding.vma, advised_pid(part->finding.process),
				      part);
	}
	objects = vma_index_by_object(&vmas, NULL);
	places = vma_index_by_object(&parts, by_place);
	vector_for_each(place, &places) {
		struct vma_run run = vma_runs_find(&objects, place->at->vma);

		if (run.at != mappers.first)
			mappers = count_mappers(run);
		fold_place(place, &mappers);
	}
	vector_keep(part, &advice->parts, part->finding.bytes);
}
