// SPDX-License-Identifier: GPL-2.0-only
#include "views/layout/node_usage.h"

#include <string.h>

#include "output/format.h"
#include "output/output.h"
#include "views/layout/fields.h"
#include "views/layout/nodes.h"

static struct node_sum *sum_of(struct node_sums *sums, int node)
{
	vector_for_each(sum, sums) {
		if (sum->node == node)
			return sum;
	}
	vector_add(sums)->node = node;
	return vector_last(sums);
}

static struct node_sums *vma_sums(struct node_usage *usage, const struct vma *vma)
{
	return vma == &unknown_vma ? NULL : &usage->vmas.at[vma - usage->first_vma];
}

static int add_table(void *data, const struct pw_table *table, u64 path)
{
	struct node_usage *usage = data;

	usage->table_node = node_map_find(&usage->map, table->phys);
	sum_of(&usage->total, usage->table_node)->table_bytes += PAGE_BYTES;
	return 0;
}

/* Whether the entry maps memory that counts as resident. If so, sets *frame. */
static bool has_frame(const struct slice *slice, unsigned int index, u64 *frame)
{
	u64 raw = slice->entries[index];
	struct pw_entry entry;

	*frame = raw & slice->facts->frame_mask;
	if (!raw || slice_is_plain(slice, index))
		return raw;
	entry = slice_entry(slice, index);
	*frame = entry.frame;
	return pw_is_resident(entry.state) && !(entry.flags & PW_ZERO);
}

static int add_slice(void *data, const struct slice *slice)
{
	struct node_usage *usage = data;
	struct node_sums *own = vma_sums(usage, slice->vma);
	u64 bytes = pw_entry_size(slice->level), frame;
	struct node_sum *in_total = NULL, *in_vma = NULL;
	const struct node_span *span = NULL;

	if (own && slice->level == PW_PTE)
		sum_of(own, usage->table_node)->table_bytes += PAGE_BYTES;
	for (unsigned int i = 0; i < slice->count; i++) {
		if (!has_frame(slice, i, &frame))
			continue;
		if (!span || frame < span->start || frame >= span->end) {
			span = vector_find(&usage->map.spans, frame);
			in_total = sum_of(&usage->total, span ? span->node : NODE_UNKNOWN);
			in_vma = own ? sum_of(own, in_total->node) : NULL;
		}
		in_total->bytes += bytes;
		if (in_vma)
			in_vma->bytes += bytes;
	}
	return 0;
}

struct node_usage node_usage_new(const struct node_map *map, const struct vmas *vmas)
{
	struct node_usage usage = { .first_vma = vmas->at };

	if (sources_have_tables())
		usage.map = node_map_copy(map);
	while (usage.map.nodes > 1 && usage.vmas.count < vmas->count)
		(void)vector_add(&usage.vmas);
	return usage;
}

struct walker node_usage_walker(struct node_usage *usage)
{
	if (usage->map.nodes <= 1)
		return (struct walker){};
	return (struct walker){ .table = add_table, .slice = add_slice, .data = usage };
}

void node_usage_free(struct node_usage *usage)
{
	vector_for_each(sums, &usage->vmas)
		vector_free(sums);
	vector_free(&usage->vmas);
	vector_free(&usage->total);
	node_map_free(&usage->map);
}

/* The tables that are known to be on another node than this. */
static u64 tables_away_from(const struct node_sums *sums, int node)
{
	u64 bytes = 0;

	vector_for_each(sum, sums)
		bytes += sum->node != node && sum->node != NODE_UNKNOWN ? sum->table_bytes : 0;
	return bytes;
}

/* The tables that the threads of one node have to read from other nodes. */
struct remote_tables {
	u64 bytes; /* 0 if the node has no threads */
	double share;
	const struct vma *vma; /* that has the most of them, or NULL */
	u64 vma_bytes;
};

static struct remote_tables remote_from(const struct node_usage *usage, const struct vmas *vmas,
					const struct numa_node *node)
{
	struct remote_tables remote = {};
	u64 all = 0;

	if (!node->threads)
		return remote;
	vector_for_each(sum, &usage->total)
		all += sum->table_bytes;
	remote.bytes = tables_away_from(&usage->total, node->id);
	remote.share = (double)remote.bytes / (all ?: 1);
	for (size_t i = 0; i < usage->vmas.count; i++) {
		u64 bytes = tables_away_from(&usage->vmas.at[i], node->id);

		if (bytes > remote.vma_bytes) {
			remote.vma = &vmas->at[i];
			remote.vma_bytes = bytes;
		}
	}
	return remote;
}

static char *remote_sentence(const struct numa_node *node, const struct remote_tables *remote)
{
	char *text = string_format("%s of tables (%.0f%%) are remote from ",
				   human_bytes(remote->bytes).text, 100 * remote->share);

	if (node->threads == 1)
		string_append(&text, "thread %s on node %d.", node->thread_name, node->id);
	else
		string_append(&text, "the %s threads on node %d.", human_count(node->threads).text,
			      node->id);
	if (remote->vma)
		string_append(&text, " The mapping at %llx (%s) has the most: %s.",
			      remote->vma->start, vma_label_words(remote->vma),
			      human_bytes(remote->vma_bytes).text);
	return text;
}

static void put_sums(json_object *row, const struct node_sums *sums, const struct node_map *map,
		     bool with_zeros)
{
	json_object *pages = json_new_object(), *tables = json_new_object();
	u64 remote = 0, unplaced = 0;

	for (size_t i = 0; with_zeros && i < map->online.count; i++) {
		nodes_put_keyed(pages, map->online.at[i].id, json_object_new_uint64(0));
		nodes_put_keyed(tables, map->online.at[i].id, json_object_new_uint64(0));
	}
	vector_for_each(sum, sums) {
		if (sum->bytes)
			nodes_put_keyed(pages, sum->node, json_object_new_uint64(sum->bytes));
		if (sum->table_bytes)
			nodes_put_keyed(tables, sum->node,
					json_object_new_uint64(sum->table_bytes));
		remote += node_map_is_remote(map, sum->node) ? sum->table_bytes : 0;
		unplaced += sum->node == NODE_UNKNOWN ? sum->table_bytes : 0;
	}
	json_put(row, "node_bytes", pages);
	json_put(row, "table_node_bytes", tables);
	json_put_count_if(row, "remote_table_bytes", !unplaced, remote);
}

static json_object *remote_json(const struct numa_node *node, const struct remote_tables *remote)
{
	json_object *row = json_new_object();
	__autofree char *text = remote_sentence(node, remote);

	json_put_count(row, "from_node", node->id);
	json_put_count(row, "threads", node->threads);
	json_put_count(row, "table_bytes", remote->bytes);
	layout_put_mapping(row, remote->vma);
	if (remote->vma)
		json_put_span(row, remote->vma->start, remote->vma->end);
	json_put_text(row, "text", text);
	return row;
}

void node_usage_put_total(json_object *fields, const struct node_usage *usage,
			  const struct vmas *vmas)
{
	json_object *list;

	if (!usage->map.nodes)
		json_put(fields, "node_bytes", NULL);
	if (usage->map.nodes <= 1)
		return;
	put_sums(fields, &usage->total, &usage->map, true);
	nodes_put_threads(fields, &usage->map);
	list = json_new_array();
	vector_for_each(node, &usage->map.online) {
		struct remote_tables remote = remote_from(usage, vmas, node);

		if (remote.bytes)
			json_object_array_add(list, remote_json(node, &remote));
	}
	json_put(fields, "remote_tables", list);
}

void node_usage_put_vma(json_object *row, const struct node_usage *usage, size_t index,
			bool with_zeros)
{
	if (usage->map.nodes > 1)
		put_sums(row, &usage->vmas.at[index], &usage->map, with_zeros);
}

static struct node_sum total_on(const struct node_usage *usage, int node)
{
	vector_for_each(sum, &usage->total) {
		if (sum->node == node)
			return *sum;
	}
	return (struct node_sum){};
}

void node_usage_print(const struct node_usage *usage, const struct vmas *vmas)
{
	struct node_sum sum;

	vector_for_each(node, &usage->map.online) {
		sum = total_on(usage, node->id);
		if (sum.bytes || sum.table_bytes || node->threads)
			output_paragraph("Node %d: %s resident, %s of tables, %s thread%s",
					 node->id, human_bytes(sum.bytes).text,
					 human_bytes(sum.table_bytes).text,
					 human_count(node->threads).text, plural(node->threads));
	}
	sum = total_on(usage, NODE_UNKNOWN);
	if (sum.bytes || sum.table_bytes)
		output_paragraph(
			"Node unknown: %s resident, %s of tables, at addresses that no node claims, or several do",
			human_bytes(sum.bytes).text, human_bytes(sum.table_bytes).text);
	vector_for_each(node, &usage->map.online) {
		struct remote_tables remote = remote_from(usage, vmas, node);
		__autofree char *text = remote_sentence(node, &remote);

		if (remote.bytes)
			output_paragraph("%s", text);
	}
}

void node_usage_print_sums(json_object *fields)
{
	u64 remote = json_object_get_uint64(json_at(fields, "remote_table_bytes"));

	if (!json_at(fields, "node_bytes"))
		return;
	json_object_object_foreach(json_at(fields, "node_bytes"), node, bytes) {
		json_object *tables = json_at(json_at(fields, "table_node_bytes"), node);

		output_paragraph("Node %s: %s resident, %s of tables", node,
				 human_bytes(json_object_get_uint64(bytes)).text,
				 human_bytes(json_object_get_uint64(tables)).text);
	}
	if (remote)
		output_paragraph("%s of tables are on nodes where their process has no thread.",
				 human_bytes(remote).text);
}
