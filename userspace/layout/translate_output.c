// SPDX-License-Identifier: GPL-2.0-only
/* A translation as text and as JSON, with a row for each level. */
#include "layout/translate.h"

#include "module/names.h"
#include "output/output.h"
#include "output/table.h"
#include "pagetable/shmem_file.h"
#include "pagetable/shmem_swap.h"
#include "views/layout/fields.h"
#include "views/layout/nodes.h"

static const struct column step_columns[] = {
	{ .name = "LEVEL", .key = "level", .type = COLUMN_TEXT },
	{ .name = "BITS", .key = "bits", .type = COLUMN_TEXT },
	{ .name = "INDEX", .key = "index", .type = COLUMN_ID },
	{ .name = "TABLE", .key = "table", .type = COLUMN_ADDRESS },
	{ .name = "NUMA", .key = "numa_node", .type = COLUMN_ID },
	{ .name = "ENTRY", .key = "entry", .type = COLUMN_TEXT },
	{ .name = "FLAGS", .key = "flags", .type = COLUMN_LIST },
	{},
};

/* A step shows the bits of its own entry, not the permissions that result from all levels. */
static json_object *step_json(const struct pw_facts *facts, const struct step *step,
			      const struct node_map *nodes)
{
	struct pw_slot own = step->slot;
	unsigned int shift = pw_shift(own.level);
	json_object *row = json_new_object();
	char text[20];

	own.path = PW_PATH_OPEN;
	json_put_text(row, "level", pw_level_name(own.level, facts->levels));
	snprintf(text, sizeof(text), "%u-%u", shift + 8, shift);
	json_put_text(row, "bits", text);
	json_put_count(row, "index", pw_index(own.va, own.level));
	json_put_address(row, "table", step->table);
	nodes_put_table(row, nodes, step->table);
	snprintf(text, sizeof(text), "0x%016llx", own.raw);
	json_put_text(row, "entry", text);
	json_put_flags(row, "flags", pw_decode(facts, &own).flags);
	return row;
}

/* Returns why the CPU would fault at this address, or NULL if it would not. */
static const char *stop_reason(const struct translation *translation)
{
	static const char *const reasons[PW_STATES] = {
		[PW_PROTNONE] = "the page is resident, but its mapping allows no access",
		[PW_NUMA] = "the page is resident, but the next access takes a NUMA hinting fault",
		[PW_SWAP] = "the page is swapped out",
		[PW_MIGRATION] = "the page is being migrated to another frame",
		[PW_DEVICE] = "the page is in a device's memory",
		[PW_HWPOISON] = "the page was lost to a memory error",
		[PW_MARKER] = "the entry is a PTE marker, which maps no page",
		[PW_UNKNOWN] = "the entry is a non-present type that only the module can identify",
		[PW_TABLE] = "the next table was changing and could not be read; try again",
	};

	if (translation->entry.flags & PW_SPLITTING)
		return "the huge page is being split";
	if (translation->entry.state != PW_NONE)
		return reasons[translation->entry.state];
	if (!translation->vma || pw_is_kernel(translation->address))
		return "the entry is empty, and nothing is mapped there";
	if (translation->shmem_swap == SWAP_UNKNOWN)
		return "the page is untouched, dropped or swapped-out shared memory: " SWAP_UNKNOWN_REASON;
	if (translation->shmem_swap)
		return "the page is shared memory that is swapped out, which leaves its entry empty";
	return "the entry is empty, as the page has not been touched or was dropped";
}

static const char *state_of(const struct translation *translation)
{
	enum pw_state state = translation->entry.state;

	if (translation->shmem_swap && translation->shmem_swap != SWAP_UNKNOWN)
		state = PW_SWAP;
	return pw_state_name(state == PW_TABLE ? PW_UNKNOWN : state);
}

json_object *translation_json(const struct pw_facts *facts, const struct translation *translation,
			      const struct node_map *nodes)
{
	const struct pw_entry *entry = &translation->entry;
	u64 size = pw_entry_size(translation_level(translation));
	json_object *row = json_new_object(), *steps = json_new_array();
	bool is_leaf = entry->state != PW_NONE && entry->state != PW_TABLE;

	json_put_address(row, "address", translation->address);
	layout_put_mapping(row, translation->vma);
	json_put_text(row, "state", state_of(translation));
	json_put(row, "physical", NULL);
	if (pw_is_resident(entry->state)) {
		json_put_address(row, "physical", translation_physical(translation));
		nodes_put_node(row, nodes, translation_physical(translation));
	}
	json_put_count_if(row, "page_size", is_leaf, size);
	json_put_flags(row, "flags", is_leaf ? entry->flags : 0);
	json_put_text(row, "reason", stop_reason(translation));
	if (entry->state == PW_SWAP) {
		json_put_count(row, "swap_type", entry->swap_type);
		json_put_count(row, "swap_offset", entry->swap_offset);
	}
	for (unsigned int i = 0; i < translation->count; i++)
		json_object_array_add(steps, step_json(facts, &translation->steps[i], nodes));
	json_put(row, "steps", steps);
	return row;
}

static void print_outcome(const struct pw_facts *facts, const struct translation *translation)
{
	unsigned int level = translation_level(translation);
	const struct pw_entry *entry = &translation->entry;
	u64 physical = translation_physical(translation);
	const char *reason = stop_reason(translation);
	__autofree char *flags = string_copy("");

	for (u32 left = entry->flags; left;)
		string_append(&flags, "%s%s", *flags ? "," : "", pw_flag_take(&left));
	if (reason)
		output_paragraph("The walk stops at the %s (%s): %s.",
				 pw_level_name(level, facts->levels), state_of(translation),
				 reason);
	if (entry->state == PW_SWAP)
		output_paragraph("Swap area %u, slot 0x%llx", entry->swap_type, entry->swap_offset);
	if (pw_is_resident(entry->state)) {
		output_paragraph(
			"Physical address 0x%llx = %s frame 0x%llx + offset 0x%llx (bits %u-0)",
			physical, pw_size_name(level), entry->frame, physical - entry->frame,
			pw_shift(level) - 1);
		output_paragraph("Effective flags: %s", flags);
	}
}

static void print_nodes(const struct translation *translation, const struct node_map *nodes)
{
	int node = node_map_find(nodes, translation_physical(translation));
	unsigned int remote = 0;

	if (pw_is_resident(translation->entry.state) && node == NODE_UNKNOWN)
		output_paragraph(
			"The page's node is unknown: none claims its address, or several do.");
	else if (pw_is_resident(translation->entry.state))
		output_paragraph("The page is on node %d.", node);
	nodes_print_threads(nodes);
	for (unsigned int i = 0; i < translation->count; i++)
		remote += node_map_is_remote(nodes,
					     node_map_find(nodes, translation->steps[i].table));
	if (remote)
		output_paragraph("Remote from every thread: %u of the walk's %u tables", remote,
				 translation->count);
}

void translation_print(const struct pw_facts *facts, const struct translation *translation,
		       const struct node_map *nodes)
{
	struct table *table = table_begin(NULL, step_columns);
	struct vma_label label = translation->vma ? vma_label(translation->vma) :
						    (struct vma_label){};

	table_show(table, "NUMA", nodes->nodes > 1);
	output_heading("0x%llx in %s%s", translation->address, label.text ?: "no mapping",
		       label.is_guess ? "?" : "");
	for (unsigned int i = 0; i < translation->count; i++)
		table_add(table, step_json(facts, &translation->steps[i], nodes));
	table_end(table);
	print_outcome(facts, translation);
	if (nodes->nodes > 1)
		print_nodes(translation, nodes);
}
