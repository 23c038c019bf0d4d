// SPDX-License-Identifier: GPL-2.0-only
/* The answer in one sentence: the misses by the label of their memory. */

#include "views/tlb/tlb.h"

#include <string.h>

#include "output/output.h"
#include "views/layout/fields.h"

#define LABELS_IN_A_SENTENCE 3

struct label_misses {
	struct vma_label label;
	struct estimate estimate;
};

static int by_label(const void *a, const void *b)
{
	const struct vma_label *x = a, *y = b;

	return COMPARE(x->kind, y->kind) ?: strcmp(x->text, y->text);
}

static void add_misses(void *data, const void *other)
{
	const struct label_misses *more = other;
	struct label_misses *sum = data;

	estimate_add(&sum->estimate, &more->estimate);
	sum->label.is_guess |= more->label.is_guess;
}

static int heaviest_first(const void *a, const void *b)
{
	const struct label_misses *x = a, *y = b;

	return COMPARE(y->estimate.events, x->estimate.events) ?: by_label(a, b);
}

json_object *tlb_label_rows(const struct regions *regions)
{
	__autofree VECTOR(struct label_misses) sums = {};
	json_object *rows = json_new_array();

	vector_for_each(region, regions) {
		struct vma_label label = vma_label(region->group->first->vma);

		label.text = vma_kind_plural(label.kind) ?: label.text;
		if (region->estimate.events > 0)
			*vector_add(&sums) = (struct label_misses){ .label = label,
								    .estimate = region->estimate };
	}
	vector_merge(&sums, by_label, add_misses);
	vector_sort(&sums, heaviest_first);
	vector_for_each(sum, &sums) {
		json_object *row = json_new_object();

		layout_put_label(row, &sum->label);
		tlb_put_share(row, &sum->estimate, &regions->total);
		json_object_array_add(rows, row);
	}
	return rows;
}

void tlb_print_labels(json_object *rows, enum method method)
{
	static const struct column label_column = LABEL_COLUMN("label");
	__autofree char *text = NULL;

	for (size_t i = 0; i < MIN(json_object_array_length(rows), LABELS_IN_A_SENTENCE); i++) {
		json_object *row = json_object_array_get_idx(rows, i);
		__autofree char *share = tlb_share_text(row),
				*label = column_text(&label_column, row);

		string_append(&text, "%s%s %s", i ? ", " : "", label, share);
	}
	if (text)
		output_paragraph("%s: %s.",
				 method == METHOD_FAULTS ? "Where the page faults are" :
				 method == METHOD_IP	 ? "Which code misses" :
							   "Where the misses are",
				 text);
}
