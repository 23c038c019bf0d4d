/* SPDX-License-Identifier: GPL-2.0-only */
/* Pages of tmpfs and hugetlbfs files that a process holds, and that no process maps. */
#ifndef INSPECT_HIDDEN_FILES_H
#define INSPECT_HIDDEN_FILES_H

#include "inspect/machine_cache.h"
#include "pagetable/source.h"

/* link is for vma_query_at(), or negative. */
void hidden_find_in_files(struct source *source, int link, struct machine_cache *machine,
			  struct hidden_facts *hidden);

#endif
