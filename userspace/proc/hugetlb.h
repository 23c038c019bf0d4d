/* SPDX-License-Identifier: GPL-2.0-only */
/* How much of the hugetlb pool a process could use, and where. */
#ifndef PROC_HUGETLB_H
#define PROC_HUGETLB_H

#include "proc/process.h"
#include "proc/thp_policy.h"

struct node_pool {
	int node;
	u64 pages;
};

/* All zero means that nothing is known to limit it. */
struct hugetlb_room {
	char *cgroup_limit; /* why it may use no more than cgroup_bytes; or NULL */
	u64 cgroup_bytes;
	char *pool_limit; /* why the pool should grow by no more than pool_bytes; or NULL */
	u64 pool_bytes;
	/* These are set only if it cannot use every node. */
	VECTOR(struct node_pool) nodes;
	u64 spare_pages;
};

/* forbidden_nodes has a bit for each node that its threads' NUMA policies rule out. */
void hugetlb_room_read(const struct process *process, const struct thp_policy *policy,
		       u64 forbidden_nodes, struct hugetlb_room *room);
void hugetlb_room_free(struct hugetlb_room *room);

/* The pages that the pool lacks for so many bytes. PostgreSQL too counts one above the quotient. */
u64 hugetlb_pages_lacking(const struct hugetlb_room *room, const struct thp_policy *policy,
			  u64 bytes);
/* Returns what keeps the process from having so many bytes in hugetlb pages, or NULL. */
const char *hugetlb_obstacle(const struct hugetlb_room *room, const struct thp_policy *policy,
			     u64 bytes);

#endif
