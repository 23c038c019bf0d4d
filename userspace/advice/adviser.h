/* SPDX-License-Identifier: GPL-2.0-only */
/* Makes advice, one process at a time. */
#ifndef ADVICE_ADVISER_H
#define ADVICE_ADVISER_H

#include "advice/advice.h"
#include "pagetable/seen_pages.h"
#include "proc/selector.h"

struct adviser {
	struct advice *advice;
	const struct profile *profile;
	struct selector selector; /* for the caller to set, if the processes are live */
	struct miss_map miss_map;
	struct seen_pages seen;
};

/* Starts advice for at most this many processes. */
void adviser_begin(struct adviser *adviser, struct advice *advice, const struct profile *profile,
		   size_t processes);
/* Walks one process's tables. After a failure, the process is not in the advice. */
int adviser_add(struct adviser *adviser, struct source *source, const struct thp_facts *facts);
/* Ranks the findings of all. Call it even after a failure. */
void adviser_end(struct adviser *adviser);

#endif
