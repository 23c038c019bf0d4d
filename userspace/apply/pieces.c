// SPDX-License-Identifier: GPL-2.0-only
/* Lists the memory that a run is for: what is advised, or else the huge pages. */
#include "apply/run.h"

#include <math.h>

bool piece_is_wanted(const struct apply_run *run, const struct finding *part)
{
	/* A split may have made it sparse, by freeing its zeros. */
	if (run->is_repeat)
		return !(part->reasons & (WHY(SHARED) | WHY(MERGED)));
	return finding_is_recommended(part) || (run->options->is_trial && part->lacks_fix);
}

/* Those that would be wanted but for a hazard are gone through too, to say why. */
static bool is_candidate(const struct apply_run *run, const struct finding *finding)
{
	return piece_is_wanted(run, finding) ||
	       (finding->hazards && !finding->is_cold && !(finding->reasons & WHY(SPARSE)));
}

static int best_first(const void *a, const void *b)
{
	return findings_best_first(*(void *const *)a, *(void *const *)b);
}

static void add_piece(struct apply_run *run, const struct finding *range,
		      const struct advised_part *part)
{
	if (apply_ranges_hold(&run->options->ranges, &part->finding))
		*vector_add(&run->pieces) = (struct piece){ range, *part };
}

static void list_advised(struct apply_run *run)
{
	__autofree VECTOR(const struct advised_range *) ranges = {};

	vector_for_each(range, &run->advice->ranges) {
		if (is_candidate(run, &range->finding))
			*vector_add(&ranges) = range;
	}
	array_sort(ranges.at, ranges.count, sizeof(void *), best_first);
	vector_for_each(range, &ranges) {
		vector_for_each(part, &(*range)->parts)
			add_piece(run, &(*range)->finding, part);
	}
}

struct lister {
	struct apply_run *run;
	const struct advised_process *process;
};

/* A trial must be able to collapse it again, so all that bars a collapse counts too. */
static void add_obstacles(const struct apply_run *run, struct finding *part)
{
	if (!run->options->is_trial) {
		part->hazards = hazards_of_split(part->thp->hazards);
		return;
	}
	part->hazards = part->thp->hazards;
	part->reasons = thp_vma_reasons(part->process->facts, part->vma, part->thp);
	if (!(part->vma->access & VMA_WRITE) && part->thp->backing == BACKING_ANON)
		part->reasons |= WHY(READ_ONLY);
}

static int add_huge_pages(void *data, const struct slice *slice)
{
	const struct lister *lister = data;
	const struct thp_vma *thp = thp_vma_at(lister->process->facts, slice->vma->start);

	if (slice->level != PW_PMD || slice->vma == &unknown_vma || !thp ||
	    thp->backing >= BACKING_HUGETLB)
		return 0;
	for (unsigned int i = 0; i < slice->count; i++) {
		struct advised_part part = {
			.finding = {
				.start = slice->va + i * HUGE_BYTES,
				.end = slice->va + (i + 1) * HUGE_BYTES,
				.bytes = HUGE_BYTES,
				.process = lister->process,
				.vma = slice->vma,
				.thp = thp,
				.cost = { NAN, .entries = 1, .entries_after = PW_ENTRIES, .huge_pages = 1 },
			},
		};

		add_obstacles(lister->run, &part.finding);
		if (slice_page(slice, i))
			add_piece(lister->run, NULL, &part);
	}
	return 0;
}

/* Neighbours in one VMA make a range, which the first of them stands for. */
static void list_huge(struct apply_run *run)
{
	const struct piece *last = NULL;

	vector_for_each(process, &run->advice->processes) {
		struct lister lister = { run, process };
		struct walker walker = { .lowest = PW_PMD,
					 .slice = add_huge_pages,
					 .data = &lister };

		if (walk_tables(process->source, &walker))
			source_leave_out(process->source);
	}
	vector_for_each(piece, &run->pieces) {
		const struct finding *own = &piece->part.finding;
		bool follows = last && last->range->vma == own->vma &&
			       last->part.finding.end == own->start;

		piece->range = follows ? last->range : own;
		last = piece;
	}
}

void pieces_list(struct apply_run *run)
{
	if (run->options->change == CHANGE_SPLIT)
		list_huge(run);
	else
		list_advised(run);
}
