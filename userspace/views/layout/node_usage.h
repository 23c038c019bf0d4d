/* SPDX-License-Identifier: GPL-2.0-only */
/* Pages and tables by NUMA node, for a process and for each of its VMAs. */
#ifndef VIEWS_LAYOUT_NODE_USAGE_H
#define VIEWS_LAYOUT_NODE_USAGE_H

#include "output/json.h"
#include "pagetable/walk.h"
#include "proc/numa.h"

struct node_sum {
	int node; /* may be NODE_UNKNOWN */
	u64 bytes; /* resident, without the zero pages */
	u64 table_bytes; /* for a VMA, of the PTE tables that it overlaps */
};

/* Only the nodes that have something. */
DEFINE_VECTOR(node_sums, struct node_sum);

struct node_usage {
	struct node_map map;
	struct node_sums total;
	VECTOR(struct node_sums) vmas; /* one for each; empty unless there are several nodes */
	/* For the walk. */
	const struct vma *first_vma;
	int table_node;
};

/* It is empty until the walker below has run. */
struct node_usage node_usage_new(const struct node_map *map, const struct vmas *vmas);
/* Its callbacks never fail, and are NULL unless there are several nodes. */
struct walker node_usage_walker(struct node_usage *usage);
void node_usage_free(struct node_usage *usage);

/* Adds node_bytes, table_node_bytes, remote_table_bytes, node_threads and remote_tables. */
void node_usage_put_total(json_object *fields, const struct node_usage *usage,
			  const struct vmas *vmas);
/* Adds the first three of those, for the VMA of that index. */
void node_usage_put_vma(json_object *row, const struct node_usage *usage, size_t index,
			bool with_zeros);
void node_usage_print(const struct node_usage *usage, const struct vmas *vmas);
/* Prints the sums of what node_usage_put_total() gave for several processes. */
void node_usage_print_sums(json_object *fields);

#endif
