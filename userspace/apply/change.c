// SPDX-License-Identifier: GPL-2.0-only
/* Reads one 2M range again, and collapses or splits it if that is still safe. */
#include "apply/run.h"

#include <errno.h>
#include <math.h>
#include <unistd.h>

#include "advice/stages.h"
#include "apply/madvise.h"
#include "proc/headroom.h"

#define SLOW_SECONDS 0.5

static int read_counts(void *data, const struct slice *slice)
{
	struct apply_run *run = data;
	struct thp_pmd_range pmd_range;
	struct usage usage = {};

	if (slice->level == PW_PMD && slice_page(slice, 0)) {
		run->is_huge = true;
		run->counts.hazards = inspector_huge_hazards(&run->inspector, slice, &run->thp);
	}
	if (slice->level != PW_PTE || slice->count != PW_ENTRIES)
		return 0;
	pmd_range = inspector_count(&run->inspector, slice, &run->thp);
	usage_add_slice(&usage, slice);
	run->counts = pte_counts_of(slice, &usage, &pmd_range);
	return 0;
}

static int read_pages(struct apply_run *run, const struct finding *part)
{
	struct walker walker = {
		.range = { .start = part->start, .end = part->end },
		.slice = read_counts,
		.data = run,
	};

	run->is_huge = false;
	run->counts = (struct pte_counts){};
	return walk_tables(run->subject->source, &walker);
}

/* Reads the part's VMA and pages again. Fails with the reason if they are no longer there. */
static int read_again(struct apply_run *run, const struct finding *part)
{
	if (run->inspector.vma != part->vma) {
		free(run->thp.mount);
		free(run->thp.mount_flags);
		run->thp = *part->thp;
		run->thp.mount = run->thp.mount_flags = NULL;
		inspector_enter(&run->inspector, part->vma, &run->thp);
		run->least_free_space = file_view_free_space(&run->inspector.view) *
					(1 - HEADROOM_SHARE);
	}
	if (inspector_check_vma(&run->inspector, part->start, &run->thp))
		return FAILED;
	if (run->inspector.query.end < part->end)
		return fail("its mapping has been split");
	return read_pages(run, part);
}

static struct attempt skipped(enum attempt_result result, const char *detail)
{
	return (struct attempt){ .result = result, .detail = string_copy(detail) };
}

/* A collapse draws on one NUMA node, and shmem_charge() takes a file's holes from its tmpfs. */
static const char *lack_of_room(const struct apply_run *run)
{
	const struct inspector *inspector = &run->inspector;
	u64 holes = (PW_ENTRIES - run->counts.filled) * PAGE_BYTES;

	if (inspector->nodes->nodes > 1 && !node_has_headroom(inspector->node))
		return "its NUMA node has too little free memory, or is outside pagewalk's own cpuset";
	if (run->thp.backing == BACKING_SHMEM && holes &&
	    file_view_free_space(&inspector->view) < run->least_free_space + holes)
		return "filling its holes would take over a quarter of what is free on its tmpfs";
	return NULL;
}

/* Judges the part as it is now, by the same rules, and brings its cost up to date. */
static struct attempt judge_again(struct apply_run *run, struct advised_part *part)
{
	struct finding now = part_judge_again(part, &run->thp, &run->counts);
	const char *lack = lack_of_room(run);

	if (!piece_is_wanted(run, &now) || !finding_is_collapsible(&now))
		return (struct attempt){ .result = RESULT_CHANGED,
					 .reasons = now.reasons,
					 .hazards = now.hazards };
	part->finding.cost = now.cost;
	return lack ? skipped(RESULT_LEFT, lack) : outcome_judge(run->outcome, &part->finding);
}

/* The charge is read just around the call, so that little of the process's own growth is in it. */
static void collapse(struct apply_run *run, const struct finding *part, struct attempt *attempt)
{
	const struct memory_cgroup *cgroup = &run->subject->cgroup;
	double charge = memory_cgroup_charge(cgroup), began = clock_now(), seconds, growth;
	struct outcome *outcome = run->outcome;

	if (madvise_collapse(run->pidfd, part->start))
		*attempt = (struct attempt){ .result = RESULT_REFUSED, .error = errno };
	seconds = clock_now() - began;
	growth = memory_cgroup_charge(cgroup) - charge;
	if (!isnan(growth))
		outcome->measured_bytes += fmin(fmax(growth, -(double)HUGE_BYTES), HUGE_BYTES);
	outcome->longest_seconds = fmax(outcome->longest_seconds, seconds);
	run->slow_collapses += seconds > SLOW_SECONDS;
	run->failed_allocations += attempt->error == ENOMEM;
	/* __collapse_huge_page_swapin() comes before the steps that can still fail. */
	if (attempt->error)
		outcome->swapped_in_bytes += run->counts.swapped * PAGE_BYTES;
	if (attempt->error == EBUSY)
		outcome->stop = STOP_REFUSED_CHARGE;
}

struct attempt change_collapse(struct apply_run *run, struct advised_part *part)
{
	struct attempt attempt;

	if (read_again(run, &part->finding))
		return skipped(RESULT_GONE, failure_text());
	if (run->is_huge && run->is_repeat)
		return (struct attempt){ .result = RESULT_DONE };
	if (!run->counts.entries)
		return skipped(RESULT_GONE, "it is no longer in 4K pages");
	attempt = judge_again(run, part);
	if (attempt.result == RESULT_DONE && !run->outcome->is_dry_run)
		collapse(run, &part->finding, &attempt);
	return attempt;
}

/* Returns 0, or a negative errno. split_folio() gives up on a page that is pinned, or under writeback. */
static int split(struct apply_run *run, const struct finding *part)
{
	struct outcome *outcome = run->outcome;

	for (int attempt = 0; run->is_huge; attempt++) {
		double began;

		if (attempt == MADVISE_ATTEMPTS)
			return -EAGAIN;
		if (attempt)
			usleep(100 * attempt);
		began = clock_now();
		if (madvise_split(run->pidfd, part->start))
			return -errno;
		outcome->longest_seconds = fmax(outcome->longest_seconds, clock_now() - began);
		if (read_pages(run, part))
			return -ESRCH;
	}
	/* From Linux 6.12, try_to_map_unused_to_zeropage() frees the pages that hold only zeros. */
	outcome->freed_bytes += (run->counts.entries - run->counts.resident) * PAGE_BYTES;
	return 0;
}

struct attempt change_split(struct apply_run *run, const struct advised_part *part)
{
	struct attempt attempt = { .result = RESULT_LEFT };

	if (read_again(run, &part->finding))
		return skipped(RESULT_GONE, failure_text());
	if (!run->is_huge && run->is_repeat)
		return (struct attempt){ .result = RESULT_DONE };
	if (!run->is_huge)
		return skipped(RESULT_GONE, "it is no longer a huge page");
	attempt.hazards = run->thp.hazards | run->counts.hazards;
	/* Otherwise it is to be collapsed again. */
	if (!run->options->is_trial || run->options->change == CHANGE_COLLAPSE)
		attempt.hazards = hazards_of_split(attempt.hazards);
	if (attempt.hazards)
		return attempt;
	if (!inspector_is_exclusive(&run->inspector, part->finding.start))
		return skipped(
			RESULT_SHARED,
			"other mappings share it, as after a fork, and the kernel splits no such page");
	attempt.error = run->outcome->is_dry_run ? 0 : -split(run, &part->finding);
	attempt.result = attempt.error ? RESULT_REFUSED : RESULT_DONE;
	return attempt;
}
