// SPDX-License-Identifier: GPL-2.0-only
/* What some traces did to the simulated TLBs, and their curve of page faults. */
#include "model/simulate.h"

#include <math.h>

#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "output/table.h"

static const struct column mmu_columns[] = {
	{ .name = "PAGE", .key = "page_size", .type = COLUMN_BYTES },
	{ .name = "SWITCH", .key = "switch", .type = COLUMN_TEXT },
	{ .name = "ITLB-MISSES", .key = "itlb_misses", .type = COLUMN_COUNT },
	{ .name = "DTLB-MISSES", .key = "dtlb_misses", .type = COLUMN_COUNT },
	{ .name = "WALKS", .key = "walks", .type = COLUMN_COUNT },
	{ .name = "PER-1K-INSTR", .key = "walks_per_1000_instructions", .type = COLUMN_DECIMAL },
	{},
};

static const struct column curve_columns[] = {
	{ .name = "", .key = "mark", .type = COLUMN_TEXT },
	{ .name = "FRAMES", .key = "frames", .type = COLUMN_COUNT },
	{ .name = "MEMORY", .key = "bytes", .type = COLUMN_BYTES },
	{ .name = "FAULTS", .key = "faults", .type = COLUMN_COUNT },
	{},
};

static json_object *mmu_row(const struct simulation *simulation, const struct mmu *mmu)
{
	u64 instructions = simulation->accesses[TLB_INSTRUCTIONS];
	json_object *row = json_new_object();

	json_put_count(row, "page_size", 1ULL << mmu->page_bits);
	json_put_text(row, "switch", mmu->flushes ? "flush" : "asid");
	json_put_count(row, "itlb_misses", mmu->misses[TLB_INSTRUCTIONS]);
	json_put_count(row, "dtlb_misses", mmu->misses[TLB_DATA]);
	json_put_count(row, "walks", mmu->misses[TLB_SECOND]);
	json_put_number(row, "walks_per_1000_instructions",
			instructions ? 1000.0 * mmu->misses[TLB_SECOND] / instructions : NAN);
	return row;
}

static char *shapes_text(const struct tlb_shape *shapes)
{
	char *text = NULL;

	for (int kind = 0; kind < TLB_KINDS; kind++)
		string_append(&text, "%s%s=%llux%llu", kind ? "," : "", tlb_names[kind],
			      shapes[kind].entries, shapes[kind].ways);
	return text;
}

static void show_totals(const struct simulation *simulation)
{
	json_object *fields = json_new_object(), *tlb = mmu_row(simulation, simulation->mmus.at);
	__autofree char *shapes = shapes_text(simulation->shapes);

	json_put_text(tlb, "spec", shapes);
	json_put_count(tlb, "instructions", simulation->accesses[TLB_INSTRUCTIONS]);
	json_put_count(tlb, "data_accesses", simulation->accesses[TLB_DATA]);
	json_put_count(tlb, "switches", simulation->switches);
	json_put_bool(tlb, "interrupted", simulation->was_interrupted);
	json_put(fields, "tlb", tlb);
	document_add(fields);
	output_paragraph("%s instructions and %s data accesses%s",
			 human_count(simulation->accesses[TLB_INSTRUCTIONS]).text,
			 human_count(simulation->accesses[TLB_DATA]).text,
			 simulation->was_interrupted ? ", until the interrupt" : "");
	if (simulation->paths.count > 1)
		output_paragraph("Switches: %s, after slices of %s accesses",
				 human_count(simulation->switches).text,
				 human_count(simulation->quantum).text);
	output_paragraph("Simulated TLBs, as entries x ways: %s", shapes);
}

void simulation_show_tlbs(const struct simulation *simulation, bool has_targets)
{
	struct table *table;

	show_totals(simulation);
	if (has_targets && simulation->added_pages)
		output_paragraph(
			"%s of the %s pages traced were in no target, and got made-up frames.",
			human_count(simulation->added_pages).text,
			human_count(simulation->paging.tags.count).text);
	output_blank_line();
	table = table_begin("simulations", mmu_columns);
	table_show(table, "SWITCH", simulation->paths.count > 1);
	vector_for_each(mmu, &simulation->mmus)
		table_add(table, mmu_row(simulation, mmu));
	table_end(table);
	output_blank_line();
}

/* JSON has every step of the curve. */
static bool is_shown(const u64 *faults, u64 frames)
{
	return output.json ? frames == 1 || faults[frames] != faults[frames - 1] :
			     !(frames & (frames - 1));
}

void simulation_show_faults(const struct simulation *simulation)
{
	u64 pages = simulation->paging.tags.count;
	__autofree u64 *faults = paging_faults(&simulation->paging);
	unsigned int page_bits = simulation->mmus.at->page_bits;
	u64 knee = paging_knee(faults, pages);
	json_object *fields = json_new_object();
	struct table *table;

	json_put_count(fields, "traced_pages", pages);
	json_put_count(fields, "knee_frames", knee);
	document_add(fields);
	output_blank_line();
	output_paragraph(
		"Page faults under LRU. From the knee on, most are the first use of a page.");
	output_blank_line();
	table = table_begin("fault_curve", curve_columns);
	for (u64 frames = 1; frames <= pages; frames++) {
		json_object *row;

		if (!simulation->has_reference_string && frames != knee && frames != pages &&
		    !is_shown(faults, frames))
			continue;
		row = json_new_object();
		json_put_count(row, "frames", frames);
		json_put_count(row, "bytes", frames << page_bits);
		json_put_count(row, "faults", faults[frames]);
		if (!output.json)
			json_put_text(row, "mark", frames == knee ? "knee" : "");
		table_add(table, row);
	}
	table_end(table);
}
