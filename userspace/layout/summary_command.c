// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk summary: totals, memory by label, and the VMAs. */
#include "cli/command.h"
#include "layout/summary.h"
#include "module/names.h"
#include "output/document.h"
#include "output/format.h"
#include "output/listing.h"
#include "output/output.h"
#include "output/table.h"
#include "pagetable/shmem_swap.h"
#include "views/layout/fields.h"
#include "views/layout/label_usage.h"
#include "views/layout/mapping_rows.h"

/* With this many rows in each table, the text fits 24 lines. */
#define USUAL_LIMIT 7
#define USUAL_SET_LIMIT 4

static bool shows_folios;
static u64 limit = LIMIT_NOT_GIVEN;

static const struct flag flags[] = {
	{ .name = "folios",
	  .help = "also folio sizes, which cost more to read",
	  .parse = flag_switch,
	  .value = &shows_folios },
	{ .name = "limit",
	  .letter = 'n',
	  .argument = "N",
	  .help = "rows of each table (7); 0 is every mapping, by address",
	  .parse = flag_count,
	  .value = &limit },
	{},
};

static const struct column columns[] = {
	PROCESS_COLUMNS,
	RANGE_COLUMN,
	{ .name = "PERM",
	  .key = "permissions",
	  .type = COLUMN_TEXT,
	  .help = "as in /proc/PID/maps" },
	{ .name = "SIZE", .key = "size", .type = COLUMN_BYTES, .help = "the size of the mapping" },
	USAGE_COLUMNS,
	{ .name = "NODES",
	  .key = "node_bytes",
	  .type = COLUMN_BYTES_BY_KEY,
	  .help = "resident memory by NUMA node; shown if several have any",
	  .on_request = true },
	{ .name = "TABLE-NODES",
	  .key = "table_node_bytes",
	  .type = COLUMN_BYTES_BY_KEY,
	  .help = "its PTE tables by NUMA node",
	  .on_request = true },
	{ .name = "REMOTE",
	  .key = "remote_table_bytes",
	  .type = COLUMN_BYTES,
	  .help = "its PTE tables on nodes where no thread last ran",
	  .on_request = true },
	{ .name = "LARGE",
	  .key = "large_folio_bytes",
	  .type = COLUMN_BYTES,
	  .help = "memory in folios larger than 4K; needs --folios",
	  .on_request = true },
	VMA_COLUMNS,
	{},
};

static const struct column process_columns[] = {
	{ .name = "PID", .key = "pid", .type = COLUMN_ID },
	{ .name = "RSS", .key = "resident_bytes", .type = COLUMN_BYTES },
	{ .name = "PT-MEM", .key = "table_bytes", .type = COLUMN_BYTES },
	{ .name = "NAME", .key = "name", .type = COLUMN_TEXT },
	{},
};

static void print_shmem_swap(const struct usage *total)
{
	if (total->swap_is_unknown)
		output_paragraph("Swap: unknown for shared memory: " SWAP_UNKNOWN_REASON);
	else if (total->shmem_swap_bytes)
		output_paragraph("Swap: %s, with %s of shared memory, whose entries are empty",
				 human_bytes(usage_swap_bytes(total)).text,
				 human_bytes(total->shmem_swap_bytes).text);
}

static void print_tables(const struct usage *total, unsigned int levels)
{
	__autofree char *text = string_format("%s pgd", human_count(total->tables[levels]).text);

	for (unsigned int level = levels - 1; level >= PW_PTE; level--)
		string_append(&text, ", %s %s", human_count(total->tables[level]).text,
			      pw_level_name(level, levels));
	if (total->unread_tables)
		string_append(&text, "; %s changed and were not read",
			      human_count(total->unread_tables).text);
	output_paragraph("Tables: %s", text);
}

static void print_totals(const struct usage *total, unsigned int levels)
{
	__autofree char *text = string_format("Pages: %s of 4K, %s of 2M, %s of 1G",
					      human_count(total->pages[PW_PTE]).text,
					      human_count(total->pages[PW_PMD]).text,
					      human_count(total->pages[PW_PUD]).text);

	if (sources_have_tables()) {
		output_paragraph("%s; %s accessed, %s dirty", text,
				 human_bytes(total->accessed_bytes).text,
				 human_bytes(total->dirty_bytes).text);
		print_tables(total, levels);
	} else {
		output_paragraph("%s", text);
		output_paragraph(
			"Root would add the tables, Accessed and Dirty bits, and NUMA nodes.");
	}
	*text = '\0';
	if (total->zero_bytes)
		string_append(&text, ", %s zero pages", human_bytes(total->zero_bytes).text);
	for (int state = PW_PROTNONE; state <= PW_UNKNOWN; state++) {
		if (total->state_bytes[state])
			string_append(&text, ", %s %s", human_bytes(total->state_bytes[state]).text,
				      pw_state_name(state));
	}
	if (*text)
		output_paragraph("Special entries: %s", text + 2);
}

static const struct vma *vma_at(const struct summary *summary, struct vma_place place)
{
	return &summary->sources.at[place.process]->vmas.at[place.vma];
}

static const struct usage *usage_at(const struct summary *summary, struct vma_place place)
{
	return &summary->processes.at[place.process].vmas.at[place.vma];
}

static void add_nodes_and_folios(json_object *row, const struct summary *summary,
				 struct vma_place place)
{
	const struct process_summary *process = &summary->processes.at[place.process];
	json_object *own;

	if (process->nodes.map.nodes <= 1 && !shows_folios)
		return;
	own = json_new_object();
	node_usage_put_vma(own, &process->nodes, place.vma, true);
	if (shows_folios)
		folio_summary_put(own, &process->folios, vma_at(summary, place));
	json_add_counts(row, own);
	json_object_put(own);
}

static void put_sums(json_object *row, const void *summary, const struct vma_places *places)
{
	struct usage sum = {};
	u64 size = 0;

	vector_for_each(place, places) {
		size += vma_size(vma_at(summary, *place));
		usage_add(&sum, usage_at(summary, *place));
	}
	json_put_count(row, "size", size);
	layout_put_usage(row, &sum);
	vector_for_each(place, places)
		add_nodes_and_folios(row, summary, *place);
}

static u64 vma_weight(const void *summary, struct vma_place place)
{
	return usage_resident_bytes(usage_at(summary, place));
}

static void show_labels(const struct summary *summary, size_t most)
{
	struct label_usage sums = {};

	for (struct vma_place at = {}; at.process < summary->sources.count; at.process++) {
		for (at.vma = 0; at.vma < summary->sources.at[at.process]->vmas.count; at.vma++)
			label_usage_add(&sums, vma_at(summary, at), usage_at(summary, at));
	}
	label_usage_show(&sums, most);
	output_blank_line();
	label_usage_free(&sums);
}

static void show_mappings(const struct summary *summary, size_t most)
{
	struct table *table = table_begin("mappings", columns);
	const struct usage *total = &summary->total;
	bool is_set = summary->sources.count > 1;

	table_mark_droppable(table, is_set ? "RANGE" : "SIZE");
	table_mark_droppable(table, "PERM");
	table_mark_droppable(table, "NODES");
	table_show(table, "PROCESS", is_set);
	table_show(table, "PTE-TABLES", sources_have_tables());
	table_show(table, "1G", total->pages[PW_PUD]);
	table_show(table, "SWAP", usage_swap_bytes(total) || total->swap_is_unknown);
	table_show(table, "NODES", summary->processes.at->nodes.total.count > 1);
	table_show(table, "LARGE", summary->folios.sizes.count);
	table_limit(table, most);
	mapping_rows_add(table, &(struct mapping_rows){
					.sources = &summary->sources,
					.put_sums = put_sums,
					.weight = most ? vma_weight : NULL,
					.data = summary,
					.merges_alike = most,
				});
	table_print_left_out(table_end(table));
}

static void show_processes(const struct summary *summary, size_t most)
{
	struct listing listing = { .columns = process_columns,
				   .identity = process_columns,
				   .sort = &process_columns[1],
				   .direction = -1 };

	for (size_t i = 0; i < summary->sources.count; i++) {
		const struct process_summary *process = &summary->processes.at[i];
		const struct source *source = summary->sources.at[i];
		json_object *row = json_new_object();

		json_put_count(row, "pid", source->process.pid);
		json_put_text(row, "name", source->process.name);
		json_put_count(row, "resident_bytes", process->rss_bytes);
		layout_put_table_bytes(row, &process->total);
		*vector_add(&listing.rows) = row;
	}
	listing_sort(&listing);
	listing_show(&listing, "by_process", 0, most ?: SIZE_MAX);
	listing_clear(&listing);
	output_blank_line();
}

/* Which tables are remote is a matter of each process, so a set has only their sum. */
static void put_nodes(json_object *fields, const struct summary *summary)
{
	for (size_t i = 0; i < summary->sources.count; i++) {
		json_object *own = json_new_object();

		node_usage_put_total(i ? own : fields, &summary->processes.at[i].nodes,
				     &summary->sources.at[i]->vmas);
		json_add_counts(fields, own);
		json_object_put(own);
	}
	if (summary->sources.count > 1)
		json_object_object_del(fields, "remote_tables");
}

static void show_totals(const struct summary *summary)
{
	const struct source *first = *summary->sources.at;
	json_object *fields = layout_source_fields(first);
	size_t count = summary->sources.count;
	unsigned int levels = first->facts.levels;

	json_put_count(fields, "processes", count);
	layout_put_totals(fields, &summary->total, levels);
	put_nodes(fields, summary);
	if (shows_folios)
		folio_summary_put(fields, &summary->folios, NULL);
	layout_print_target(&first->process, count, &summary->total, levels);
	print_totals(&summary->total, levels);
	print_shmem_swap(&summary->total);
	if (count == 1) {
		node_usage_print(&summary->processes.at->nodes, &first->vmas);
	} else {
		node_usage_print_sums(fields);
		output_paragraph("Shared pages count once, except in the RSS of each PID%s.",
				 summary->folios.sizes.count &&
						 !summary->folios.sizes.counts_shared_once ?
					 " and in the folios" :
					 "");
	}
	if (shows_folios)
		folio_summary_print(&summary->folios);
	output_blank_line();
	document_add(fields);
}

static int show(struct capture *capture, const struct arguments *arguments)
{
	bool has_all_tables = output.json || !output.columns || *output.columns == '+';
	struct summary summary;
	int err = summary_read(capture, shows_folios, &summary);
	bool is_set = summary.sources.count > 1;
	size_t most = output.json ?
			      0 :
			      table_choose_limit(limit, is_set ? USUAL_SET_LIMIT : USUAL_LIMIT);

	if (!err) {
		show_totals(&summary);
		if (has_all_tables)
			show_labels(&summary, most);
		if (has_all_tables && is_set)
			show_processes(&summary, most);
		show_mappings(&summary, most);
	}
	summary_free(&summary);
	return err;
}

static int run(const struct arguments *arguments)
{
	return command_with_targets(arguments, show);
}

const struct command summary_command = {
	.name = "summary",
	.usage = "TARGET",
	.summary = "totals of pages and tables, memory by label, and the mappings",
	.examples = "  pagewalk summary redis-server\n"
		    "  pagewalk summary 812 --limit 0 --columns +KIND,DIRTY\n"
		    "  pagewalk summary --tree 812\n"
		    "  pagewalk summary 812 --folios\n",
	.min_words = 1,
	.max_words = 1,
	.takes_sets = true,
	.flags = flags,
	.columns = columns,
	.run = run,
};
