/* SPDX-License-Identifier: GPL-2.0-only */
/* Chooses the processes whose map and tables the page holds. */
#ifndef REPORT_DRAWN_H
#define REPORT_DRAWN_H

#include "capture/capture.h"
#include "profile/estimate.h"
#include "report/snapshot.h"

struct drawn_process {
	struct snapshot snapshot;
	struct estimate estimate; /* of the ranking's events in it */
	bool has_ended; /* so the snapshot is from near its peak */
	bool is_at_end; /* instead, as a recorded command is */
};

/* The process that names the target, if it could be read, and then others, the heaviest first. */
struct drawn {
	VECTOR(struct drawn_process);
	struct vma_index shared; /* their VMAs of shared objects */
	struct vma_runs objects; /* of those */
};

/*
 * Takes ownership of first, a snapshot of the profile's first process, which may be empty. Fails if
 * no process can be read.
 */
int drawn_choose(struct drawn *drawn, struct snapshot *first, const struct capture *capture,
		 unsigned int ranking);
void drawn_free(struct drawn *drawn);
/* Returns the one with this PID, or NULL. */
const struct drawn_process *drawn_find(const struct drawn *drawn, pid_t pid);
/* Whether the process is drawn, and has that VMA of the profile where the profile has it. */
bool drawn_has_vma(const struct drawn *drawn, const struct vma_profile *vma_profile);

#endif
