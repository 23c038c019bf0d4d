// SPDX-License-Identifier: GPL-2.0-only
#include "proc/hugetlb.h"

#include <stdlib.h>
#include <string.h>

#include "proc/cgroup.h"
#include "util/files.h"
#include "util/parse.h"

#define NODE_DIR "/sys/devices/system/node"
/* The pool grows while the program still has its old memory, and must leave some for the rest. */
#define SHARE_OF_AVAILABLE 0.75

static void take_allowed(void *data, char *line)
{
	if (string_starts(line, "Mems_allowed_list:"))
		*(char **)data = string_copy(strchr(line, ':') + 1);
}

static u64 node_count(int node, u64 page_bytes, const char *name)
{
	char text[24];

	file_read_or_empty(text, sizeof(text), NODE_DIR "/node%d/hugepages/hugepages-%llukB/%s",
			   node, page_bytes >> 10, name);
	return strtoull(text, NULL, 10);
}

/* Returns the memory that is available on the nodes that it may use, if those are not all. */
static u64 read_nodes(const struct process *process, const struct thp_policy *policy,
		      u64 forbidden_nodes, struct hugetlb_room *room)
{
	char with_memory[PAGE_BYTES], text[PAGE_BYTES], *allowed = NULL;
	u64 least = UINT64_MAX, unused = 0, all_unused = 0, reserved;
	bool is_confined = false;

	file_read_or_empty(with_memory, sizeof(with_memory), NODE_DIR "/has_memory");
	process_read_lines(process, "status", take_allowed, &allowed);
	for (int node = 0; node < MAX_NODES; node++) {
		u64 pages;

		if (!parse_list_has(with_memory, node))
			continue;
		pages = node_count(node, policy->hugetlb_page_bytes, "free_hugepages");
		all_unused += pages;
		if ((allowed && !parse_list_has(allowed, node)) ||
		    forbidden_nodes >> MIN(node, 63) & 1) {
			is_confined = true;
			continue;
		}
		unused += pages;
		*vector_add(&room->nodes) = (struct node_pool){
			node, node_count(node, policy->hugetlb_page_bytes, "nr_hugepages")
		};
		file_read_or_empty(text, sizeof(text), NODE_DIR "/node%d/meminfo", node);
		least = MIN(least, (parse_number_after(text, "MemFree:") +
				    parse_number_after(text, "Active(file):") +
				    parse_number_after(text, "Inactive(file):"))
					   << 10);
	}
	free(allowed);
	/* A reservation is of no node, so any of them may be on these. */
	reserved = all_unused - MIN(all_unused, policy->hugetlb_spare);
	room->spare_pages = unused - MIN(unused, reserved);
	if (!is_confined)
		vector_free(&room->nodes);
	return room->nodes.count ? least * room->nodes.count : UINT64_MAX;
}

void hugetlb_room_read(const struct process *process, const struct thp_policy *policy,
		       u64 forbidden_nodes, struct hugetlb_room *room)
{
	char text[PAGE_BYTES], *path;
	u64 available;

	*room = (struct hugetlb_room){};
	if (!policy->hugetlb_page_bytes) {
		room->pool_limit = string_copy("this kernel has no hugetlb pages");
		return;
	}
	if (cgroup_hugetlb_room(process, policy->hugetlb_page_bytes, &room->cgroup_bytes, &path)) {
		room->cgroup_limit = string_format("%s, so its limit on hugetlb pages is not known",
						   failure_text());
		room->cgroup_bytes = 0;
	} else if (path) {
		room->cgroup_limit = string_format(
			"its cgroup allows only %llu MiB more of hugetlb pages (%s), and a larger pool could kill it with SIGBUS; raise that limit where the cgroup is made",
			room->cgroup_bytes >> 20, path);
		free(path);
	}
	available = read_nodes(process, policy, forbidden_nodes, room);
	file_read_or_empty(text, sizeof(text), "/proc/meminfo");
	available = MIN(available, parse_number_after(text, "MemAvailable:") << 10);
	room->pool_bytes = SHARE_OF_AVAILABLE * available;
	room->pool_limit = string_format(
		"only %llu MiB is available while it runs, too little to reserve its hugetlb pages from",
		available >> 20);
}

void hugetlb_room_free(struct hugetlb_room *room)
{
	free(room->cgroup_limit);
	free(room->pool_limit);
	vector_free(&room->nodes);
	*room = (struct hugetlb_room){};
}

static u64 page_bytes_of(const struct thp_policy *policy)
{
	return policy->hugetlb_page_bytes ?: HUGE_BYTES;
}

u64 hugetlb_pages_lacking(const struct hugetlb_room *room, const struct thp_policy *policy,
			  u64 bytes)
{
	u64 pages = bytes / page_bytes_of(policy) + 1;
	u64 spare = room->nodes.count ? room->spare_pages : policy->hugetlb_spare;

	return pages - MIN(pages, spare);
}

const char *hugetlb_obstacle(const struct hugetlb_room *room, const struct thp_policy *policy,
			     u64 bytes)
{
	u64 page = page_bytes_of(policy);

	if (room->cgroup_limit && bytes / page >= room->cgroup_bytes / page)
		return room->cgroup_limit;
	return hugetlb_pages_lacking(room, policy, bytes) > room->pool_bytes / page ?
		       room->pool_limit :
		       NULL;
}
