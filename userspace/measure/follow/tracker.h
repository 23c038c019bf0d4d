/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The VMAs and layout of the tracked processes over time. Each walk replaces the last, but VMAs
 * that have been unmapped are remembered, so that their samples keep a name and a layout.
 */
#ifndef MEASURE_FOLLOW_TRACKER_H
#define MEASURE_FOLLOW_TRACKER_H

#include "measure/follow/history.h"
#include "measure/follow/unmapped.h"
#include "pagetable/seen_pages.h"
#include "profile/profile.h"

DEFINE_VECTOR(tracked_vmas, struct tracked_vma);

struct tracked_process {
	struct source *source; /* of the last walk; NULL before one, and once gone */
	struct source *fresh_source; /* if not NULL, the next walk takes it and opens none */
	bool is_final; /* it has exited, or has left the target */
	bool was_walked;
	struct process process; /* only its PID and name, before a walk */
	struct runtimes runtimes; /* at its last walk */
	struct usage usage;
	struct tracked_vmas mapped; /* in address order */
	struct unmapped_vmas unmapped;
	VECTOR(struct shape) shapes; /* see guess_label() */
	bool has_shapes;
	struct space_history history;
	/* For follower.c. */
	double next_walk;
	double gap;
	size_t live_index;
	bool is_listed;
	bool is_kept; /* its own samples are wanted, however many others of its program end */
};

struct symbols;

struct tracker {
	bool skips_tables; /* it keeps the VMAs alone */
	bool skips_vmas; /* and not even those, if there will be no samples */
	enum source_kind kind;
	unsigned int levels;
	VECTOR(struct tracked_process *) processes; /* the first names the target */
	VECTOR(struct tracked_process *) ended; /* in the order of their ends */
	void *by_pid;
	struct symbols *symbols;
	u32 profile_number;
	struct usage together; /* see tracker_walk() */
};

/* Returns the latest tracked process with that PID, or NULL. */
struct tracked_process *tracker_find(const struct tracker *tracker, pid_t pid);
struct tracked_process *tracker_add(struct tracker *tracker, const struct process *process);
/* Lets the next walk of each process share its source, and so not read its VMAs again. */
void tracker_offer(struct tracker *tracker, const struct sources *fresh);
/*
 * Walks the process's tables, and replaces its VMAs and layout. If seen is not NULL, the pages
 * that are not yet in it are added to it, and to tracker->together.
 */
int tracker_walk(struct tracker *tracker, struct tracked_process *tracked, struct seen_pages *seen);
/* The same for a zombie whose mm is held, and was walked before. */
int tracker_walk_remains(struct tracker *tracker, struct tracked_process *tracked,
			 struct seen_pages *seen);
/* Closes the process's source. Its last layout is final. */
void tracker_finish(struct tracker *tracker, struct tracked_process *tracked);
/* Frees what is known of an ended process's VMAs. */
void tracker_forget_vmas(struct tracked_process *tracked);
void tracker_free(struct tracker *tracker);

/* Returns the leaves of the process that has the most. */
u64 tracker_most_leaves(const struct tracker *tracker);

/* Starts a profile with the processes, their totals and their current VMAs. */
void tracker_describe(struct tracker *tracker, struct profile *profile);
/*
 * Returns the current or unmapped VMA at address, which is valid until the next call. seen is the
 * VMA at the time of the sample: the result maps the same file, and is made from it if need be.
 * If seen is NULL, the result may be.
 */
struct tracked_vma *tracker_vma_at(struct tracker *tracker, pid_t pid, u64 address,
				   const struct vma *seen);
/* Returns its copy in the profile, or NULL. */
struct vma_profile *tracker_in_profile(const struct tracker *tracker, struct profile *profile,
				       const struct tracked_vma *entry);
/* Returns its copy in the profile, adding that if need be. It is valid until the next call. */
struct vma_profile *tracker_add_to_profile(const struct tracker *tracker, struct profile *profile,
					   struct tracked_vma *entry);

#endif
