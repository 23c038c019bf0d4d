/* SPDX-License-Identifier: GPL-2.0-only */
/* Shows the machine's NUMA nodes, and a process's threads on them. */
#ifndef VIEWS_LAYOUT_NODES_H
#define VIEWS_LAYOUT_NODES_H

#include "output/json.h"
#include "proc/numa.h"

/* These add and print nothing unless there are several nodes. */
void nodes_put_node(json_object *row, const struct node_map *map, u64 physical);
/* Adds numa_node and remote, for the table at this address. */
void nodes_put_table(json_object *row, const struct node_map *map, u64 physical);
void nodes_put_threads(json_object *fields, const struct node_map *map);
void nodes_print_threads(const struct node_map *map);

/* As json_put(), with the node's number as the key, or "unknown". */
void nodes_put_keyed(json_object *object, int node, json_object *value);

#endif
