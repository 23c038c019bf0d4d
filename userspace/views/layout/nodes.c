// SPDX-License-Identifier: GPL-2.0-only
#include "views/layout/nodes.h"

#include "output/format.h"
#include "output/output.h"
#include "capture/file/recording.h"

void code_nodes(struct codec *codec, void *data)
{
	struct node_map *map = data;
	u64 floor = 0;

	code_up_to(codec, map->nodes, MAX_NODES);
	code_length(codec, &map->online);
	vector_for_each(node, &map->online) {
		code_up_to(codec, node->id, MAX_NODES - 1);
		codec_check(codec, node == map->online.at || node[-1].id < node->id);
		code_u32(codec, node->threads);
		code_name(codec, node->thread_name, sizeof(node->thread_name));
		code_u64(codec, node->free_frames);
	}
	code_length(codec, &map->spans);
	vector_for_each(span, &map->spans) {
		code_u64(codec, span->start);
		code_u64(codec, span->end);
		code_up_to(codec, span->node, MAX_NODES - 1);
		codec_check(codec, floor <= span->start && span->start <= span->end);
		floor = span->end;
	}
}

int nodes_read(struct source *source, struct node_map *map)
{
	*map = (struct node_map){};
	if (source_is_live(source)) {
		node_map_read(map);
		node_map_count_threads(map, &source->process);
	} else if (recording_has(source, SECTION_NODES) &&
		   recording_read(source, SECTION_NODES, code_nodes, map)) {
		node_map_free(map);
		map->nodes = 0;
		return FAILED;
	}
	return 0;
}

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
	char *text = NULL;

	vector_for_each(node, &map->online) {
		if (node->threads)
			string_append(&text, ", %s on node %d", human_count(node->threads).text,
				      node->id);
	}
	if (text)
		output_paragraph("Threads, by where they last ran: %s", text + 2);
	free(text);
}
