/* SPDX-License-Identifier: GPL-2.0-only */
/* A cgroup with those beneath it: finding it by what people call it, and its processes. */
#ifndef PROC_CGROUP_TREE_H
#define PROC_CGROUP_TREE_H

#include <limits.h>

#include "util/base.h"

struct cgroup_tree {
	char directory[PATH_MAX];
	u64 id; /* cgroup_id(); 0 for version 1 */
};

/* Takes a directory, a path as in /proc/PID/cgroup, or the name of a systemd unit. */
int cgroup_tree_find(const char *word, struct cgroup_tree *tree);
void cgroup_tree_for_each(const struct cgroup_tree *tree, void (*visit)(pid_t pid, void *data),
			  void *data);

#endif
