/* SPDX-License-Identifier: GPL-2.0-only */
/* Anonymous pages that no entry maps: the rest of partly mapped folios, and the swap cache. */
#ifndef INSPECT_HIDDEN_PAGES_H
#define INSPECT_HIDDEN_PAGES_H

#include "inspect/machine_cache.h"
#include "pagetable/walk.h"
#include "proc/page_file.h"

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

#endif
