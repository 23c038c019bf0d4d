/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps a tracker up to date with a target: which processes it has, and when each is walked. */
#ifndef MEASURE_FOLLOW_FOLLOWER_H
#define MEASURE_FOLLOW_FOLLOWER_H

#include "measure/follow/mm_hold.h"
#include "measure/follow/tracker.h"
#include "measure/pmu/bpf_programs.h"

struct walk {
	struct source *source;
	const struct usage *usage;
	bool is_first_process;
	bool is_last; /* it matches the profile */
	bool is_last_of_set; /* and the profile counts once what its processes share */
	bool is_at_exit; /* the process is a zombie, and /proc says little about it */
};

/* Returns whether the process will be looked at by itself, even after it has ended. */
typedef bool (*walk_fn)(void *data, const struct walk *walk);

/* A kind of work that may take a share of the time. */
enum duty {
	DUTY_NEW, /* the first walks of a new process or program */
	DUTY_WALK,
	DUTY_SEARCH,
	DUTIES
};

struct follower {
	/* The caller sets these, and tracker.kind. */
	struct selector selector;
	bool is_command; /* selector.process is our child */
	walk_fn on_walk; /* may be NULL */
	void *data;

	struct tracker tracker;
	struct programs *programs; /* NULL without BPF */
	VECTOR(struct tracked_process *) live;
	void *programs_held; /* a tree of interned names */
	size_t settled; /* of tracker.ended, those of which BPF has nothing more to report */
	double ready_at[DUTIES];
	struct mm_hold hold; /* of a command */
	u64 held_table; /* the top table of that mm */
};

/* Finds the processes, and walks them, unless follower_finish() is to follow at once. */
int follower_start(struct follower *follower, bool is_instant);
/* Returns the source of some process that has been walked, or NULL. */
const struct source *follower_any_source(const struct follower *follower);
/* Hands the processes to BPF, which reports their forks, execs and exits from now on. */
void follower_attach(struct follower *follower, struct programs *programs);
/* Reads what BPF has reported, as follower_step() does too. */
void follower_take_changes(struct follower *follower);
/* Does one piece of work that is due. Returns the time at which to call it again. */
double follower_step(struct follower *follower);
/*
 * Walks every process for the last time. A command that has exited must not have been reaped.
 * Fails if no walk has ever succeeded.
 */
int follower_finish(struct follower *follower);
void follower_free(struct follower *follower);

static inline struct tracked_process *follower_first(const struct follower *follower)
{
	return *follower->tracker.processes.at;
}

#endif
