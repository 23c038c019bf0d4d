// SPDX-License-Identifier: GPL-2.0-only
#include "views/layout/nodes.h"

#include "output/format.h"
#include "output/output.h"

void nodes_put_node(json_object *row, const struct node_map *map, u64 physical)
{
	int node = node_map_find(map, physical);

	if (map->nodes > 1)
		json_put_count_if(row, "numa_node", node != NODE_UNKNOWN, node);
}

void nodes_put_table(json_object *row, const struct node_map *map, u64 physical)
{
	int node = node_map_find(map, physical);

	if (map->nodes <= 1)
		return;
	nodes_put_node(row, map, physical);
	json_put(row, "remote", NULL);
	if (node != NODE_UNKNOWN)
		json_put_bool(row, "remote", node_map_is_remote(map, node));
}

void nodes_put_keyed(json_object *object, int node, json_object *value)
{
	char key[16] = "unknown";

	if (node != NODE_UNKNOWN)
		snprintf(key, sizeof(key), "%d", node);
	json_object_object_add(object, key, value);
}

void nodes_put_threads(json_object *fields, const struct node_map *map)
{
	json_object *threads;

	if (map->nodes <= 1)
		return;
	threads = json_new_object();
	vector_for_each(node, &map->online)
		nodes_put_keyed(threads, node->id, json_object_new_uint64(node->threads));
	json_put(fields, "node_threads", threads);
}

void nodes_print_threads(const struct node_map *map)
{
	__autofree char *text = NULL;

	vector_for_each(node, &map->online) {
		if (node->threads)
			string_append(&text, ", %s on node %d", human_count(node->threads).text,
				      node->id);
	}
	if (text)
		output_paragraph("Threads, by where they last ran: %s", text + 2);
}
