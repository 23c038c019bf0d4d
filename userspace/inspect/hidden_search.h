/* SPDX-License-Identifier: GPL-2.0-only */
/* Looks for memory that a running process holds, and that no entry maps. */
#ifndef INSPECT_HIDDEN_SEARCH_H
#define INSPECT_HIDDEN_SEARCH_H

#include "inspect/machine_cache.h"
#include "pagetable/source.h"
#include "pagetable/walk.h"
#include "proc/page_file.h"

/* For anonymous pages: the rest of partly mapped folios, and the swap cache. */
struct hidden_scanner {
	struct hidden_facts *hidden;
	struct page_file page_flags;
	struct page_file page_counts;
	struct machine_cache *machine;
	u64 swapped_pages;
	u64 mapped_swap_cache_pages;
	struct span first_swapped;
};

void hidden_scanner_open(struct hidden_scanner *scanner, struct machine_cache *machine,
			 struct hidden_facts *hidden);
/* For each slice of PTEs, in address order. */
void hidden_scanner_add(struct hidden_scanner *scanner, const struct slice *slice,
			bool is_anonymous);
/* Also adds what is known only after the last slice. */
void hidden_scanner_close(struct hidden_scanner *scanner);

/* For pages of tmpfs and hugetlbfs files that no process maps. */
void hidden_find_in_files(struct source *source, struct machine_cache *machine,
			  struct hidden_facts *hidden);

#endif
