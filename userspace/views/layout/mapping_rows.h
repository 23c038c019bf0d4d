/* SPDX-License-Identifier: GPL-2.0-only */
/* The mappings of some processes as rows of one table, in which what they share is one row. */
#ifndef VIEWS_LAYOUT_MAPPING_ROWS_H
#define VIEWS_LAYOUT_MAPPING_ROWS_H

#include "output/table.h"
#include "pagetable/source.h"
#include "proc/vma_index.h"

/* Indexes into the sources, and into the VMAs of that one. */
struct vma_place {
	size_t process;
	size_t vma;
};

DEFINE_VECTOR(vma_places, struct vma_place);

struct mapping_rows {
	const struct sources *sources;
	/* Adds to a row the sums of the counts of its VMAs. */
	void (*put_sums)(json_object *row, const void *data, const struct vma_places *places);
	/* The heaviest come first. If this is NULL, the rows are by process and address. */
	u64 (*weight)(const void *data, struct vma_place place);
	const void *data;
	bool merges_alike;
};

void mapping_rows_add(struct table *table, const struct mapping_rows *rows);

/* Adds pid, processes, program and process: "postgres (812)", "25 x postgres" or "25 processes". */
void layout_put_group_processes(json_object *row, const struct vma_group *group);
/* Adds mappings and is_shared, and gives like mappings a label with their number. */
void layout_put_group(json_object *row, const struct vma_group *group);

/* clang-format off */
#define PROCESS_COLUMNS \
	{ .name = "PID", .key = "pid", .type = COLUMN_ID, \
	  .help = "the process whose addresses RANGE gives", .on_request = true }, \
	{ .name = "PROCESS", .key = "process", .type = COLUMN_TEXT, \
	  .help = "whose memory it is; shown if there are several", .on_request = true }
/* clang-format on */

#endif
