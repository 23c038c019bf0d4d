/* SPDX-License-Identifier: GPL-2.0-only */
/* The answer in one sentence: the misses by the label of their memory. */
#ifndef VIEWS_TLB_LABELS_H
#define VIEWS_TLB_LABELS_H

#include "output/json.h"
#include "profile/regions.h"

/* Returns the rows of by_label, the heaviest first. There are none if nothing was sampled. */
json_object *tlb_label_rows(const struct regions *regions);
/* Prints the first of those rows as a sentence. */
void tlb_print_labels(json_object *rows, enum method method);

#endif
