/* SPDX-License-Identifier: GPL-2.0-only */
/* JSON fields, columns and headings that the commands which show a layout have in common. */
#ifndef VIEWS_LAYOUT_FIELDS_H
#define VIEWS_LAYOUT_FIELDS_H

#include "output/columns.h"
#include "pagetable/ranges.h"
#include "pagetable/usage.h"

/* Both return a new object with pid, name, source and levels; the second adds runtime and malloc. */
json_object *layout_process_fields(const struct process *process, enum source_kind kind,
				   unsigned int levels);
json_object *layout_source_fields(const struct source *source);
/* Returns "postgres (812) and 25 more processes", as a new string. */
char *layout_target_name(const struct process *first, size_t processes);
/* Returns the title of an answer, as a new string. With --verbose it sizes the tables too. */
char *layout_title(const struct process *first, size_t processes, const struct usage *usage,
		   unsigned int levels);
/* Prints a heading such as "redis-server (812): 2.1 GiB resident, ...". */
void layout_print_target(const struct process *first, size_t processes, const struct usage *usage,
			 unsigned int levels);

/* Returns "1,107 x 256K V8 heap" or "40 thread stacks", as a new string. */
char *vma_group_label(const struct vma *one, size_t count, bool same_size);

/* Adds kind, label and label_is_guess. */
void layout_put_label(json_object *row, const struct vma_label *label);
/* Adds those and mapping. They are null if vma is NULL. */
void layout_put_mapping(json_object *row, const struct vma *vma);
/* Adds those and permissions. */
void layout_put_vma(json_object *row, const struct vma *vma);
/* Adds start, end, size, page_size, state, flags and mapping. */
void layout_put_range(json_object *row, const struct range *range);
/* Adds pages, pte_tables, and the resident, accessed, dirty, swapped and zero-page bytes. */
void layout_put_usage(json_object *row, const struct usage *usage);
void layout_put_table_bytes(json_object *row, const struct usage *usage);
/* Adds what layout_put_usage() does, and also tables by level and bytes by state. */
void layout_put_totals(json_object *fields, const struct usage *usage, unsigned int levels);

/* clang-format off */
#define RANGE_COLUMN \
	{ .name = "RANGE", .key = "start", .type = COLUMN_RANGE, \
	  .help = "addresses; the end is exclusive" }
#define USAGE_COLUMNS \
	{ .name = "RSS", .key = "resident_bytes", .type = COLUMN_BYTES, \
	  .help = "resident memory, without the zero pages" }, \
	{ .name = "4K", .key = "pages.4K", .type = COLUMN_COUNT, \
	  .help = "resident 4K pages" }, \
	{ .name = "2M", .key = "pages.2M", .type = COLUMN_COUNT, \
	  .help = "resident 2M pages" }, \
	{ .name = "1G", .key = "pages.1G", .type = COLUMN_COUNT, \
	  .help = "resident 1G pages; shown if there are any", .on_request = true }, \
	{ .name = "PTE-TABLES", .released_name = "TABLES", \
	  .key = "pte_tables", .type = COLUMN_COUNT, \
	  .help = "PTE tables that map it; neighbours may share one" }, \
	{ .name = "ACCESSED", .key = "accessed_bytes", .type = COLUMN_BYTES, \
	  .help = "memory with the Accessed bit set", .on_request = true }, \
	{ .name = "DIRTY", .key = "dirty_bytes", .type = COLUMN_BYTES, \
	  .help = "memory with the Dirty bit set", .on_request = true }, \
	{ .name = "SWAP", .key = "swap_bytes", .type = COLUMN_BYTES, \
	  .help = "memory that is swapped out; - if unknown", .on_request = true }, \
	{ .name = "ZERO", .key = "zero_bytes", .type = COLUMN_BYTES, \
	  .help = "memory mapped to the zero pages", .on_request = true }
#define LABEL_COLUMN(label_key) \
	{ .name = "LABEL", .key = (label_key), .type = COLUMN_NAME, \
	  .help = "what the mapping is for, or its file; ? marks a guess" }
#define VMA_COLUMNS LABEL_COLUMN("label"), VMA_COLUMNS_ON_REQUEST
#define VMA_COLUMNS_ON_REQUEST \
	{ .name = "KIND", .key = "kind", .type = COLUMN_TEXT, \
	  .help = "file, heap, thread-stack, java-heap and so on", .on_request = true }, \
	{ .name = "MAPPING", .key = "mapping", .type = COLUMN_NAME, \
	  .help = "the file's name, or one such as [heap]", .on_request = true }, \
	{ .name = "PATH", .key = "mapping", .type = COLUMN_TEXT, \
	  .help = "the mapping's full path, never truncated", .on_request = true }
/* clang-format on */

#endif
