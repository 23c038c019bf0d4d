/* SPDX-License-Identifier: GPL-2.0-only */
/* Memory that several processes map is judged once, by its object and offset. */
#ifndef ADVICE_SHARED_PARTS_H
#define ADVICE_SHARED_PARTS_H

#include "advice/advice.h"

/* Leaves one part for each range of a shared object, with the entries and misses of all. */
void shared_parts_fold(struct advice *advice);

#endif
