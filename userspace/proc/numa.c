// SPDX-License-Identifier: GPL-2.0-only
#include "proc/numa.h"

#include <glob.h>
#include <string.h>

#include "util/files.h"

#define SYSTEM_DIR "/sys/devices/system"

DEFINE_VECTOR(ids, int);

/* Reads a list such as "0-1,3". */
static struct ids read_list(const char *name)
{
	char text[8192], *list = text;
	struct ids ids = {};

	file_read_or_empty(text, sizeof(text), SYSTEM_DIR "/node/%s", name);
	while (*list) {
		long first = strtol(list, &list, 10);
		long last = *list == '-' ? strtol(list + 1, &list, 10) : first;

		while (first <= last)
			*vector_add(&ids) = first++;
		list += !!*list;
	}
	return ids;
}

/* Each node's directory has a link to each of its memory blocks, with CONFIG_MEMORY_HOTPLUG. */
static void read_blocks(struct node_map *map)
{
	char text[32];
	glob_t links;
	u64 size;

	file_read_or_empty(text, sizeof(text), SYSTEM_DIR "/memory/block_size_bytes");
	size = strtoull(text, NULL, 16);
	if (!size || glob(SYSTEM_DIR "/node/node*/memory[0-9]*", GLOB_NOSORT, NULL, &links))
		return;
	for (size_t i = 0; i < links.gl_pathc; i++) {
		char *at = links.gl_pathv[i] + strlen(SYSTEM_DIR "/node/node");
		int node = strtol(at, &at, 10);
		u64 start = strtoull(at + strlen("/memory"), NULL, 10) * size;

		*vector_add(&map->spans) = (struct node_span){
			.start = start,
			.end = start + size,
			.node = node,
		};
	}
	globfree(&links);
}

/* zoneinfo_show_print() gives start_pfn after spanned, and only for a zone that has memory. */
void node_map_add_zones(struct node_map *map, FILE *zoneinfo)
{
	int node = NODE_UNKNOWN;
	u64 pages = 0;
	char line[256];

	while (fgets(line, sizeof(line), zoneinfo)) {
		const char *word = line + strspn(line, " ");
		u64 number = strtoull(word + strcspn(word, " "), NULL, 10);

		if (!strncmp(line, "Node ", 5))
			node = number;
		else if (!strncmp(word, "spanned ", 8))
			pages = number;
		else if (!strncmp(word, "start_pfn:", 10))
			*vector_add(&map->spans) = (struct node_span){
				.start = number * PAGE_BYTES,
				.end = (number + pages) * PAGE_BYTES,
				.node = node,
			};
	}
}

static void read_zones(struct node_map *map)
{
	FILE *zoneinfo = fopen("/proc/zoneinfo", "re");

	if (!zoneinfo)
		return;
	node_map_add_zones(map, zoneinfo);
	fclose(zoneinfo);
}

/* Cuts what they share out of last. Returns what either has above that, which may be empty. */
static struct node_span cut_overlap(struct node_span *last, struct node_span next)
{
	struct node_span above = next.end > last->end ? next : *last;

	above.start = MAX(MIN(next.end, last->end), last->start);
	last->end = MAX(next.start, last->start);
	return above;
}

void node_map_resolve(struct node_map *map)
{
	size_t kept = 0;

	vector_sort(&map->spans, compare_u64);
	vector_for_each(next, &map->spans) {
		struct node_span *last = kept ? &map->spans.at[kept - 1] : NULL;

		if (!last || next->start >= last->end + (next->node == last->node))
			map->spans.at[kept++] = *next;
		else if (next->node == last->node)
			last->end = MAX(last->end, next->end);
		else
			map->spans.at[kept++] = cut_overlap(last, *next);
	}
	map->spans.count = kept;
}

void node_map_read(struct node_map *map)
{
	struct ids ids = read_list("has_memory");

	*map = (struct node_map){ .nodes = ids.count ?: 1 };
	vector_free(&ids);
	if (map->nodes == 1)
		return;
	ids = read_list("online");
	vector_for_each(id, &ids)
		vector_add(&map->online)->id = *id;
	vector_free(&ids);
	read_blocks(map);
	if (!map->spans.count)
		read_zones(map);
	node_map_resolve(map);
}

struct node_map node_map_copy(const struct node_map *map)
{
	struct node_map copy = { .nodes = map->nodes };

	vector_for_each(span, &map->spans)
		*vector_add(&copy.spans) = *span;
	vector_for_each(node, &map->online)
		*vector_add(&copy.online) = *node;
	return copy;
}

void node_map_free(struct node_map *map)
{
	vector_free(&map->spans);
	vector_free(&map->online);
}

int node_map_find(const struct node_map *map, u64 physical)
{
	const struct node_span *span = vector_find(&map->spans, physical);

	return span ? span->node : NODE_UNKNOWN;
}

struct cpu_node {
	int cpu;
	struct numa_node *node;
};

DEFINE_VECTOR(cpu_nodes, struct cpu_node);

static void count_thread(pid_t id, void *data)
{
	const struct cpu_nodes *nodes = data;
	char name[PROCESS_NAME_MAX];
	int cpu = process_thread_cpu(id, name);

	vector_for_each(pair, nodes) {
		if (pair->cpu == cpu && !pair->node->threads++)
			memcpy(pair->node->thread_name, name, sizeof(name));
	}
}

void node_map_count_threads(struct node_map *map, const struct process *process)
{
	__autofree struct cpu_nodes nodes = {};

	vector_for_each(node, &map->online) {
		__autofree char *name = string_format("node%d/cpulist", node->id);
		__autofree struct ids cpus = read_list(name);

		vector_for_each(cpu, &cpus)
			*vector_add(&nodes) = (struct cpu_node){ .cpu = *cpu, .node = node };
	}
	if (nodes.count)
		process_for_each_thread(process, count_thread, &nodes);
}

bool node_map_is_remote(const struct node_map *map, int node)
{
	bool has_threads = false;

	vector_for_each(other, &map->online) {
		if (other->threads && other->id == node)
			return false;
		has_threads |= other->threads;
	}
	return has_threads && node != NODE_UNKNOWN;
}
