/* SPDX-License-Identifier: GPL-2.0-only */
/* Which NUMA node a physical address is on, and a thread. */
#ifndef PROC_NUMA_H
#define PROC_NUMA_H

#include <stdio.h>

#include "proc/process.h"

#define NODE_UNKNOWN (-1)
#define MAX_NODES 1024

struct node_span {
	u64 start;
	u64 end;
	int node;
};

struct numa_node {
	int id;
	u32 threads; /* that last ran on it; set by node_map_count_threads() */
	char thread_name[PROCESS_NAME_MAX]; /* of the first of those */
	u64 free_frames; /* as in struct thp_policy; set by thp_count_node_frames() */
};

struct node_map {
	unsigned int nodes; /* that have memory; 0 if that is not known */
	VECTOR(struct node_span) spans; /* in address order; empty with one node */
	VECTOR(struct numa_node) online; /* by ID; likewise */
};

void node_map_read(struct node_map *map);
struct node_map node_map_copy(const struct node_map *map);
void node_map_free(struct node_map *map);
/* On a machine with several nodes. NODE_UNKNOWN where the kernel does not tell. */
int node_map_find(const struct node_map *map, u64 physical);
void node_map_count_threads(struct node_map *map, const struct process *process);
/* Whether threads were counted, and none of them is on this node. */
bool node_map_is_remote(const struct node_map *map, int node);

/* Steps of node_map_read(), for tests. A zone's span includes holes, which others may fill. */
void node_map_add_zones(struct node_map *map, FILE *zoneinfo);
/* Sorts and joins the spans, and leaves out the addresses that two nodes claim. */
void node_map_resolve(struct node_map *map);

#endif
