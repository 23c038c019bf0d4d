/* SPDX-License-Identifier: GPL-2.0-only */
/* All of a target's memory and misses by label, whether or not there is advice for it. */
#ifndef ADVICE_LABELS_H
#define ADVICE_LABELS_H

#include "advice/advice.h"

/* Returns the sum that a VMA of this program belongs to, which is added if there is none. */
struct advised_label *advised_label_at(struct advised_labels *labels, const struct vma *vma,
				       const char *program);
/* Once the usage and the items are there: adds the misses, and sorts by weight. */
void advised_labels_rank(struct advice *advice, const struct profile *profile);
void advised_labels_free(struct advised_labels *labels);

#endif
