// SPDX-License-Identifier: GPL-2.0-only
#include "views/layout/label_usage.h"

#include <math.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "output/table.h"
#include "views/layout/fields.h"

static const struct column columns[] = {
	{ .name = "RSS", .key = "resident_bytes", .type = COLUMN_BYTES },
	{ .name = "SHARE", .key = "share", .type = COLUMN_SHARE },
	{ .name = "HUGE", .key = "huge_share", .type = COLUMN_SHARE },
	{ .name = "SWAP", .key = "swap_bytes", .type = COLUMN_BYTES },
	{ .name = "MAPPINGS", .key = "mappings", .type = COLUMN_COUNT },
	LABEL_COLUMN("label"),
	{},
};

static int compare_labels(const struct vma_label *a, const struct vma_label *b)
{
	return COMPARE(a->kind, b->kind) ?: strcmp(a->text, b->text) ?: a->is_guess - b->is_guess;
}

static int by_label(const void *a, const void *b)
{
	return compare_labels(&((const struct label_sum *)a)->label,
			      &((const struct label_sum *)b)->label);
}

struct label_sum *label_usage_at(struct label_usage *sums, struct vma_label label)
{
	struct label_sum key = { .label = label };
	struct label_sum **node = alloc_or_die(tsearch(&key, &sums->tree, by_label));

	if (*node == &key) {
		*node = zalloc(1, sizeof(key));
		**node = key;
		*vector_add(sums) = *node;
	}
	return *node;
}

void label_usage_free(struct label_usage *sums)
{
	tdestroy(sums->tree, free);
	vector_free(sums);
}

void label_usage_add(void *data, const struct vma *vma, const struct usage *usage)
{
	struct vma_label label = vma_label(vma);
	struct label_sum *sum;

	label.text = vma_kind_plural(label.kind) ?: label.text;
	sum = label_usage_at(data, label);
	sum->mappings++;
	sum->size += vma->end - vma->start;
	usage_add_entries(&sum->usage, usage);
}

static int largest_first(const void *a, const void *b)
{
	const struct label_sum *x = a, *y = b;

	return COMPARE(usage_resident_bytes(&y->usage), usage_resident_bytes(&x->usage)) ?:
		       compare_labels(&x->label, &y->label);
}

static json_object *sum_json(const struct label_sum *sum, u64 total)
{
	u64 resident = usage_resident_bytes(&sum->usage);
	json_object *row = json_new_object();

	layout_put_label(row, &sum->label);
	json_put_count(row, "mappings", sum->mappings);
	json_put_count(row, "size", sum->size);
	layout_put_usage(row, &sum->usage);
	json_object_object_del(row, "pte_tables");
	json_put_number(row, "share", total ? (double)resident / total : NAN);
	json_put_number(row, "huge_share", resident ? usage_huge_share(&sum->usage) : NAN);
	return row;
}

size_t label_usage_show(const struct label_usage *sums, size_t limit)
{
	struct table *table = table_begin("by_label", columns);
	__autofree VECTOR(struct label_sum) sorted = {};
	bool has_swap = false;
	u64 total = 0;

	vector_for_each(sum, sums) {
		*vector_add(&sorted) = **sum;
		total += usage_resident_bytes(&(*sum)->usage);
		has_swap |= usage_swap_bytes(&(*sum)->usage) > 0;
	}
	vector_sort(&sorted, largest_first);
	table_show(table, "SWAP", has_swap);
	table_limit(table, limit);
	vector_for_each(sum, &sorted)
		table_add(table, sum_json(sum, total));
	return table_end(table);
}
