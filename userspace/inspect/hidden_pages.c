// SPDX-License-Identifier: GPL-2.0-only
/* Anonymous pages that no entry maps: the rest of partly mapped folios, and the swap cache. */
#include "inspect/hidden_search.h"

#include "pagetable/usage.h"
#include "proc/folio.h"

void hidden_scanner_open(struct hidden_scanner *scanner, struct machine_cache *machine,
			 struct hidden_facts *hidden)
{
	*scanner = (struct hidden_scanner){
		.hidden = hidden,
		.page_flags = page_file_open("kpageflags"),
		.page_counts = page_file_open("kpagecount"),
		.machine = machine,
	};
	if (scanner->page_flags.fd < 0 || scanner->page_counts.fd < 0)
		hidden->measured &= ~(WASTE(PARTLY_MAPPED) | WASTE(LAZILY_FREED) |
				      WASTE(SWAP_CACHE));
	if (hidden->swap_cache_bytes == HIDDEN_UNKNOWN)
		hidden->measured &= ~WASTE(SWAP_CACHE);
}

/* A page that a forked relative still maps is in use, so this goes by each page's mapcount. */
static void add_folio(struct hidden_scanner *scanner, const struct slice *slice,
		      const struct folio *folio, u64 seen_bytes)
{
	u64 bytes = folio->end - folio->start, unmapped = 0, maps;

	if (seen_bytes == bytes ||
	    !machine_cache_claim_folio(scanner->machine, folio->start, folio->end))
		return;
	for (u64 page = folio->start; page < folio->end; page += PAGE_BYTES) {
		if (!page_file_read(&scanner->page_counts, page, &maps) && !maps)
			unmapped += PAGE_BYTES;
	}
	if (unmapped)
		hidden_add(scanner->hidden, slice->vma,
			   (struct hidden_range){
				   .start = slice->va,
				   .end = slice->va + slice->count * PAGE_BYTES,
				   .kind = WASTE_PARTLY_MAPPED,
				   .count = 1,
				   .mapped_bytes = bytes - unmapped,
				   .wasted_bytes = unmapped,
			   });
}

/*
 * Faults and collapses map a folio at an address that is aligned to its size, so flags are read
 * only for pages that lie so. That holds in a full table too, whose holes may have been refilled.
 * mremap() can break the alignment, so where there are holes, physical neighbours are read too.
 */
static void find_partly_mapped(struct hidden_scanner *scanner, const struct slice *slice,
			       bool is_full)
{
	struct folio found = {}, large = {};
	u64 last_shift = 0, seen_bytes = 0;

	for (unsigned int i = 0; i < slice->count; i++) {
		u64 page = slice->entries[i] ? slice_page(slice, i) : 0;
		u64 shift = page - (slice->va + i * PAGE_BYTES);
		bool is_neighbour = shift == last_shift;

		if (!page)
			continue;
		last_shift = shift;
		if ((shift & (scanner->machine->partly_mapped_bytes - 1) &&
		     (is_full || !is_neighbour)) ||
		    folio_find(&scanner->page_flags, page, &found) || !found.order ||
		    !folio_has(&found, KPF_ANON) || folio_has(&found, KPF_SWAPCACHE))
			continue;
		if (found.start != large.start) {
			add_folio(scanner, slice, &large, seen_bytes);
			large = found;
			seen_bytes = 0;
		}
		seen_bytes += PAGE_BYTES;
	}
	add_folio(scanner, slice, &large, seen_bytes);
}

/* A write fault takes a page out of the swap cache: see should_try_to_free_swap(). */
static void count_swap(struct hidden_scanner *scanner, const struct slice *slice, u64 swapped)
{
	struct folio folio = {};

	if (!scanner->swapped_pages)
		scanner->first_swapped = (struct span){ .start = slice->vma->start,
							.end = slice->vma->end };
	scanner->swapped_pages += swapped;
	for (unsigned int i = 0; i < slice->count; i++) {
		u64 page = slice_is_dirty(slice, i) ? 0 : slice_page(slice, i);

		scanner->mapped_swap_cache_pages +=
			page && !folio_find(&scanner->page_flags, page, &folio) &&
			folio_has(&folio, KPF_ANON) && folio_has(&folio, KPF_SWAPCACHE);
	}
}

void hidden_scanner_add(struct hidden_scanner *scanner, const struct slice *slice,
			bool is_anonymous)
{
	const struct hidden_facts *hidden = scanner->hidden;
	bool finds_folios = is_anonymous && scanner->machine->partly_mapped_bytes &&
			    hidden->measured & WASTE(PARTLY_MAPPED);
	bool counts_swap = hidden->swap_cache_bytes && hidden->measured & WASTE(SWAP_CACHE);
	struct usage usage = {};

	if (finds_folios || counts_swap)
		usage_add_slice(&usage, slice);
	if (finds_folios)
		find_partly_mapped(scanner, slice, usage.pages[PW_PTE] == PW_ENTRIES);
	if (counts_swap)
		count_swap(scanner, slice, usage.state_bytes[PW_SWAP] / PAGE_BYTES);
}

/*
 * Nothing tells another process whether a swap entry's page is cached. So this is an upper bound:
 * the cgroup's swap cache that this process does not map, up to what it has in swap.
 */
static void add_swap_cache(const struct hidden_scanner *scanner)
{
	u64 cached = scanner->hidden->swap_cache_bytes / PAGE_BYTES;
	u64 unmapped = cached - MIN(cached, scanner->mapped_swap_cache_pages);
	u64 pages = MIN(unmapped, scanner->swapped_pages);

	if (pages)
		*vector_add(&scanner->hidden->ranges) = (struct hidden_range){
			.start = scanner->first_swapped.start,
			.end = scanner->first_swapped.end,
			.kind = WASTE_SWAP_CACHE,
			.count = pages,
			.wasted_bytes = pages * PAGE_BYTES,
		};
}

void hidden_scanner_close(struct hidden_scanner *scanner)
{
	add_swap_cache(scanner);
	page_file_close(&scanner->page_flags);
	page_file_close(&scanner->page_counts);
}
