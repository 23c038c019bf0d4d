/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of this folder share. */
#ifndef APPLY_RUN_H
#define APPLY_RUN_H

#include "apply/apply.h"
#include "inspect/inspector.h"
#include "proc/cgroup.h"

/*
 * The default budget is this share of the headroom, and no budget may leave less than this share.
 * It is also the most of a tmpfs's free space that the holes of one VMA may take.
 */
#define HEADROOM_SHARE 0.25

/* One process of the advice. */
struct subject {
	struct source *source;
	bool is_open; /* false once nothing more may be collapsed in it */
	struct memory_cgroup cgroup;
	u64 least_headroom;
	bool is_planned;
};

/* One 2M range, or a part of the advice that holds none. */
struct piece {
	const struct finding *range; /* that it is of */
	struct advised_part part;
	bool was_changed;
};

struct apply_run {
	const struct apply_options *options;
	const struct advice *advice;
	struct subject *subjects; /* as advice->processes */
	VECTOR(struct piece) pieces; /* best first */
	struct outcome plan;
	double spare_bytes; /* of the budget, with what splits have freed */

	/* Of the pass over the pieces that is under way. */
	struct outcome *outcome;
	bool is_repeat;
	bool is_deaf; /* to Ctrl-C */
	int failed_allocations;
	int slow_collapses;

	struct subject *subject; /* the one that the inspector is open for, or NULL */
	int pidfd; /* of that one */
	double process_checked_at;
	struct inspector inspector;
	struct thp_vma thp; /* a fresh copy, for the VMA that the inspector is in */
	u64 least_free_space; /* on the file system of that VMA */

	/* Of the range that was read last. */
	bool is_huge;
	struct pte_counts counts;
};

static inline struct subject *subject_of(const struct apply_run *run, const struct finding *finding)
{
	return &run->subjects[finding->process - run->advice->processes.at];
}

/* subjects.c: the checks of whole processes. */

/* A process that fails a check ends the run before it begins, unless it is one that has exited. */
int subjects_open(struct apply_run *run, const struct selector *selector);
void subject_close(struct subject *subject);
/* Opens the inspector for it, unless there is a reason to stop. */
enum stop subject_enter(struct apply_run *run, struct subject *subject);
void subject_leave(struct apply_run *run);

/* pieces.c: the choice of memory. */

void pieces_list(struct apply_run *run);
/* Whether the run is for memory that is judged like this, leaving aside the budget and hazards. */
bool piece_is_wanted(const struct apply_run *run, const struct finding *part);

/* change.c: the last check of one 2M range of the entered process, and its change. */

struct attempt change_collapse(struct apply_run *run, struct advised_part *part);
struct attempt change_split(struct apply_run *run, const struct advised_part *part);

#endif
