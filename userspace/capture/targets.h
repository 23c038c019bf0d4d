/* SPDX-License-Identifier: GPL-2.0-only */
/* What a command is pointed at: address spaces, open side by side, with none in it twice. */
#ifndef CAPTURE_TARGETS_H
#define CAPTURE_TARGETS_H

#include "cli/command.h"
#include "proc/selector.h"
#include "capture/file/recording.h"
#include "util/sparse.h"

/* Opens one process, by a PID or a unique name, or a recording's first. Returns NULL on failure. */
struct source *target_open(const char *target, enum source_kind kind);

struct target {
	struct source *source;
	u64 top_table; /* its physical address */
	bool is_optional; /* it is one of a set, and may exit */
};

/* The first names the set: it is the root of a tree, a command itself, or else the oldest. */
struct targets {
	struct target *at;
	size_t count;
	size_t room;
	struct sparse seen; /* their PIDs and top tables */
	struct boot boot; /* the boot that all targets are from */
	struct selector selector; /* of the live ones that were added last */
	struct processes members; /* selector.members */
};

/* Opens every process of the words, --tree and --cgroup. "-- COMMAND" gives none. */
int targets_open(struct targets *targets, const struct arguments *arguments);
/* Adds every process of a recording, a PID or a name. */
int targets_add(struct targets *targets, const char *word, enum source_kind kind);
/* Adds those of these live processes that can still be read. Fails if that is none. */
int targets_add_processes(struct targets *targets, const struct processes *processes,
			  enum source_kind kind);
/* Keeps these in a tree from now on, even if they become orphans. */
void targets_keep_members(struct targets *targets, const struct processes *processes);
/* Adds every process but this one. */
int targets_add_all(struct targets *targets, enum source_kind kind);
/* Drops a target that could not be read, and says so. If it is required, its failure stands: FAILED. */
int targets_drop(struct targets *targets, size_t index);
void targets_close(struct targets *targets);

/* For a command that takes sets: opens them, calls show and closes them. */
int command_with_targets(const struct arguments *arguments,
			 int (*show)(struct targets *targets, const struct arguments *arguments));

static inline bool targets_are_recorded(const struct targets *targets)
{
	return targets->count && !source_is_live(targets->at->source);
}

#endif
