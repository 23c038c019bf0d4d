// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk tree: the tables themselves, each beneath its parent. */
#include "cli/command.h"
#include "module/names.h"
#include "output/document.h"
#include "output/table.h"
#include "pagetable/shmem_file.h"
#include "views/layout/fields.h"
#include "views/layout/nodes.h"

static const struct column columns[] = {
	{ .name = "NODE",
	  .released_name = "TABLE",
	  .key = "label",
	  .type = COLUMN_TEXT,
	  .help = "a table's level or a page's size, and its index" },
	{ .name = "START",
	  .key = "start",
	  .type = COLUMN_ADDRESS,
	  .help = "the first address that it maps" },
	{ .name = "RANGE",
	  .key = "start",
	  .type = COLUMN_RANGE,
	  .help = "all the addresses that it maps",
	  .on_request = true },
	{ .name = "PHYSICAL",
	  .key = "physical",
	  .type = COLUMN_ADDRESS,
	  .help = "the physical address of the table or page" },
	{ .name = "NUMA",
	  .key = "numa_node",
	  .type = COLUMN_ID,
	  .help = "its NUMA node; shown if the machine has several",
	  .on_request = true },
	{ .name = "REMOTE",
	  .key = "remote",
	  .type = COLUMN_TEXT,
	  .help = "whether the table is on a node where no thread last ran",
	  .on_request = true },
	{ .name = "USED",
	  .key = "used",
	  .type = COLUMN_COUNT,
	  .help = "entries that are not empty, of 512" },
	{ .name = "SHMEM-SWAP",
	  .key = "shmem_swap_bytes",
	  .type = COLUMN_BYTES,
	  .help = "shared memory in swap, whose entries are empty; shown if there is any",
	  .on_request = true },
	{ .name = "ENTRY",
	  .key = "entry",
	  .type = COLUMN_ADDRESS,
	  .help = "the parent's raw entry",
	  .on_request = true },
	{ .name = "FLAGS",
	  .key = "flags",
	  .type = COLUMN_LIST,
	  .help = "the flags of the parent's entry" },
	{ .name = "STATE",
	  .key = "state",
	  .type = COLUMN_TEXT,
	  .help = "that entry's state, or why the table was not read",
	  .on_request = true },
	LABEL_COLUMN("mapping_label"),
	VMA_COLUMNS_ON_REQUEST,
	{},
};

static struct span range;
static u64 depth = UINT32_MAX;
static bool all_pages;
static u64 limit;

static const struct flag flags[] = {
	{ .name = "range",
	  .argument = "START-END",
	  .help = "only the tables that map these addresses",
	  .parse = flag_range,
	  .value = &range },
	{ .name = "depth",
	  .argument = "N",
	  .help = "only the top N levels",
	  .parse = flag_count,
	  .value = &depth },
	{ .name = "pages",
	  .help = "list 4K pages as well as huge pages",
	  .parse = flag_switch,
	  .value = &all_pages },
	{ .name = "limit",
	  .letter = 'n',
	  .argument = "N",
	  .help = "how many rows to print; 0, the default, is all",
	  .parse = flag_count,
	  .value = &limit },
	{},
};

struct tree {
	const struct source *source;
	struct table *table;
	const struct node_map *nodes;
	const struct shmem_swap *shmem;
	struct span span; /* the range, in whole pages */
};

/* Returns how much of the shared memory at these addresses, and in the range, is in swap. */
static u64 shmem_in_swap(const struct tree *tree, u64 va, u64 size)
{
	u64 start = MAX(va, tree->span.start), end = MIN(va + size - 1, tree->span.end - 1) + 1;
	u64 bytes = tree->shmem->count ? shmem_swap_in(tree->shmem, start, end) : 0;

	if (bytes == SWAP_UNKNOWN)
		shmem_swap_leave_out();
	return bytes;
}

static bool has_shmem_in_swap(const struct tree *tree)
{
	vector_for_each(part, tree->shmem) {
		if (part->bytes != SWAP_UNKNOWN && part->start < tree->span.end &&
		    part->end > tree->span.start)
			return true;
	}
	return false;
}

static void put_shmem_swap(json_object *row, u64 bytes)
{
	if (bytes)
		json_put_count_if(row, "shmem_swap_bytes", bytes != SWAP_UNKNOWN, bytes);
}

/* Returns a row for the table or page that slot points to. No entry points to the top table. */
static json_object *new_row(const struct tree *tree, const struct pw_slot *slot, const char *name)
{
	const struct pw_facts *facts = &tree->source->facts;
	unsigned int below_top = facts->levels + 1 - slot->level;
	struct pw_entry entry = pw_decode(facts, slot);
	json_object *row = json_new_object();
	__autofree char *label = string_format("%*s%s", 2 * below_top, "", name);

	json_put_count(row, "depth", below_top);
	if (below_top) {
		string_append(&label, "[%u]", pw_index(slot->va, slot->level));
		json_put_count(row, "index", pw_index(slot->va, slot->level));
		json_put_span(row, slot->va,
			      MIN(slot->va + pw_entry_size(slot->level) - 1, -2ULL) + 1);
		json_put_address(row, "entry", slot->raw);
		json_put_flags(row, "flags", entry.flags);
	}
	json_put_text(row, "label", label);
	json_put_text(row, "state", pw_state_name(below_top ? entry.state : PW_TABLE));
	if (pw_is_resident(entry.state)) {
		json_put_address(row, "physical", entry.frame);
		nodes_put_node(row, tree->nodes, entry.frame);
	}
	return row;
}

/* "label" was released as the name of the node, so the VMA's label has another key here. */
static void put_mapping(json_object *row, const struct vma *vma)
{
	struct vma_label label = vma ? vma_label(vma) : (struct vma_label){};

	json_put_text(row, "mapping", vma ? vma->name : NULL);
	json_put_text(row, "kind", vma ? vma_kind_name(label.kind) : NULL);
	json_put_text(row, "mapping_label", label.text);
	json_put_bool(row, "mapping_label_is_guess", label.is_guess);
}

/* Returns the VMA that the table maps, or NULL if it maps none or several. */
static const struct vma *sole_vma(const struct vmas *vmas, const struct pw_table *table)
{
	size_t first = vector_seek(vmas, table->va);
	u64 last = table->va + (pw_table_size(table->level) - 1);

	if (first == vmas->count || vmas->at[first].start > last ||
	    (first + 1 < vmas->count && vmas->at[first + 1].start <= last))
		return NULL;
	return &vmas->at[first];
}

static int add_table(void *data, const struct pw_table *table, u64 path)
{
	const struct tree *tree = data;
	const struct vma *vma = sole_vma(&tree->source->vmas, table);
	const char *level = pw_level_name(table->level, tree->source->facts.levels);
	struct pw_slot link = {
		.va = table->va,
		.raw = table->link,
		.path = path,
		.level = table->level + 1,
	};
	json_object *row = new_row(tree, &link, level);

	json_put_text(row, "level", level);
	json_put_address(row, "physical", table->phys);
	nodes_put_table(row, tree->nodes, table->phys);
	if (table->status == PW_TABLE_COPIED)
		json_put_count(row, "used", walk_count_used_entries(table));
	else
		json_put_text(row, "state", pw_status_name(table->status));
	put_shmem_swap(row, shmem_in_swap(tree, table->va, pw_table_size(table->level)));
	put_mapping(row, vma);
	table_add(tree->table, row);
	return 0;
}

static int add_pages(void *data, const struct slice *slice)
{
	const struct tree *tree = data;

	if ((slice->level == PW_PTE && !all_pages) ||
	    tree->source->facts.levels + 1 - slice->level >= depth)
		return 0;
	for (unsigned int i = 0; i < slice->count; i++) {
		struct pw_slot slot = slice_slot(slice, i);
		bool is_empty = pw_is_empty(slot.raw);
		json_object *row;

		if (is_empty && shmem_in_swap(tree, slot.va, PAGE_BYTES) != PAGE_BYTES)
			continue;
		row = new_row(tree, &slot, pw_size_name(slot.level));
		if (is_empty) {
			json_put_text(row, "state", pw_state_name(PW_SWAP));
			put_shmem_swap(row, PAGE_BYTES);
		}
		json_put_count(row, "page_size", pw_entry_size(slot.level));
		put_mapping(row, slice->vma);
		table_add(tree->table, row);
	}
	return 0;
}

static int show(struct captured *target)
{
	struct source *source = target->source;
	unsigned int levels = source->facts.levels;
	struct tree tree = {
		.source = source,
		.nodes = &target->nodes,
		.shmem = &target->shmem_swap,
		.span = span_of_pages(range),
	};
	struct request request = { PART(NODES) | PART(SHMEM_SWAP), tree.span,
				   all_pages ? PAGE_BYTES : HUGE_BYTES };
	struct walker walker = {
		.range = range,
		.lowest = levels + 1 - MIN(depth, levels),
		.table = add_table,
		.slice = add_pages,
		.data = &tree,
	};
	json_object *fields;
	int err;

	if (pw_is_kernel(range.start) && source_add_kernel_areas(source))
		return FAILED;
	if (captured_read(target, request))
		return FAILED;
	fields = layout_source_fields(source);
	nodes_put_threads(fields, tree.nodes);
	document_add(fields);
	nodes_print_threads(tree.nodes);
	tree.table = table_begin("nodes", columns);
	table_show(tree.table, "NUMA", tree.nodes->nodes > 1);
	table_show(tree.table, "SHMEM-SWAP", has_shmem_in_swap(&tree));
	table_mark_droppable(tree.table, "PHYSICAL");
	table_mark_droppable(tree.table, "USED");
	table_limit(tree.table, limit);
	err = walk_tables(source, &walker);
	table_print_left_out(table_end(tree.table));
	return err;
}

static int run(const struct arguments *arguments)
{
	if (!depth)
		return fail_usage("--depth: 0 would show nothing; the top table alone is 1");
	return command_with_target(arguments, show);
}

const struct command tree_command = {
	.name = "tree",
	.usage = "TARGET [--range START-END] [--depth N]",
	.summary = "the tables themselves, each beneath its parent",
	.examples = "  pagewalk tree 812 --depth 3\n"
		    "  pagewalk tree 812 --range 55d0c4a00000-55d0c4a08000 --pages\n",
	.min_words = 1,
	.max_words = 1,
	.flags = flags,
	.columns = columns,
	.needs_tables = true,
	.run = run,
};
