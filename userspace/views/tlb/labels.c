// SPDX-License-Identifier: GPL-2.0-only
/* The misses by the label of their memory. */

#include "views/tlb/tlb.h"

#include <string.h>

#include "views/layout/fields.h"

#define NAMES_IN_A_LINE 3
/* A name with a smaller share is left out of it. */
#define NOTABLE_SHARE 0.02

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

char *tlb_shares_text(json_object *rows, const struct column *name)
{
	static const struct column share_column = { .key = "share", .type = COLUMN_PERCENT };
	char *text = NULL;

	for (size_t i = 0; i < MIN(json_object_array_length(rows), NAMES_IN_A_LINE); i++) {
		json_object *row = json_object_array_get_idx(rows, i);
		__autofree char *share = column_text(&share_column, row),
				*words = column_text(name, row);

		if (!i || json_object_get_double(json_at(row, "share")) >= NOTABLE_SHARE)
			string_append(&text, "%s%s %s", i ? ", " : "", words, share);
	}
	json_object_put(rows);
	return text;
}

char *tlb_labels_text(const struct regions *regions)
{
	return tlb_shares_text(tlb_label_rows(regions), &(struct column)LABEL_COLUMN("label"));
}
