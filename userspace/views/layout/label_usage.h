/* SPDX-License-Identifier: GPL-2.0-only */
/* Memory summed by label. */
#ifndef VIEWS_LAYOUT_LABEL_USAGE_H
#define VIEWS_LAYOUT_LABEL_USAGE_H

#include "pagetable/usage.h"

struct label_sum {
	struct vma_label label; /* all thread stacks have one, and likewise other plurals */
	u64 mappings;
	u64 size;
	struct usage usage; /* without tables, which neighbours share */
};

/* All zero is empty. */
struct label_usage {
	VECTOR(struct label_sum *);
	void *tree;
};

/* A usage_fn. data is a struct label_usage. */
void label_usage_add(void *data, const struct vma *vma, const struct usage *usage);
/* Returns the sum with this label, which is added if there is none. */
struct label_sum *label_usage_at(struct label_usage *sums, struct vma_label label);
void label_usage_free(struct label_usage *sums);
/* Lists them as by_label, the largest first. Returns how many rows the limit left out. */
size_t label_usage_show(const struct label_usage *sums, size_t limit);

#endif
