/* SPDX-License-Identifier: GPL-2.0-only */
/* The rule that says which live processes a target is. One PID is its simplest case. */
#ifndef PROC_SELECTOR_H
#define PROC_SELECTOR_H

#include "proc/cgroup_tree.h"
#include "proc/process.h"

DEFINE_VECTOR(processes, struct process);

/* Exactly one of the first three is set. */
struct selector {
	struct process process;
	const char *name;
	struct cgroup_tree cgroup;
	bool has_descendants;
	struct processes members; /* see selector_keep() */
};

/* From a PID, a thread ID or a name, which must outlive it. errno is ESRCH if none has the name. */
int selector_of_word(const char *word, struct selector *selector);
int selector_of_cgroup(const char *word, struct selector *selector);
/* Returns the processes that it selects now, oldest first. This one is in no set. */
struct processes selector_list(const struct selector *selector);
/*
 * /proc does not show that an orphan belongs to a tree, so these stay in it, with their own
 * descendants. They are sorted here, and must outlive the selector.
 */
void selector_keep(struct selector *selector, struct processes *members);

static inline bool selector_is_cgroup(const struct selector *selector)
{
	return *selector->cgroup.directory;
}

/* Whether more processes may join. */
static inline bool selector_is_set(const struct selector *selector)
{
	return !selector->process.pid || selector->has_descendants;
}

#endif
