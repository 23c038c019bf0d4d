/* SPDX-License-Identifier: GPL-2.0-only */
/* The mappings of some processes as rows of one table, in which what they share is one row. */
#ifndef VIEWS_LAYOUT_MAPPING_ROWS_H
#define VIEWS_LAYOUT_MAPPING_ROWS_H

#include "output/table.h"
#include "pagetable/source.h"
#include "proc/vma_index.h"

struct mapping_rows {
	const struct sources *sources;
	/* Both get an index into sources. A row of several VMAs has the sums of their counts. */
	json_object *(*row)(const void *data, size_t process, const struct vma *vma);
	/* The heaviest come first. If this is NULL, the rows are by process and address. */
	u64 (*weight)(const void *data, size_t process, const struct vma *vma);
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
