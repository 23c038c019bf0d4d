// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/page_sizes.h"

#include <sys/ioctl.h>

#include "module/abi.h"
#include "proc/page_file.h"

/* Reading a hole takes a millisecond for each GiB, so a larger one is not searched for zero pages. */
#define LARGEST_HOLE (16ULL << 30)
#define REGIONS_AT_ONCE 1024

/* Debian 12's headers lack PAGEMAP_SCAN. These are struct page_region and struct pm_scan_arg. */
struct scan_region {
	u64 start;
	u64 end;
	u64 categories;
};

struct scan_request {
	u64 size;
	u64 flags;
	u64 start;
	u64 end;
	u64 walk_end;
	struct scan_region *regions;
	u64 region_count;
	u64 most_pages;
	u64 inverted;
	u64 all_of;
	u64 any_of;
	u64 returned;
};

#define SCAN_PAGEMAP _IOWR('f', 16, struct scan_request)

enum {
	IS_PRESENT = 1 << 3,
	IS_SWAPPED = 1 << 4,
	IS_ZERO = 1 << 5,
	IS_HUGE = 1 << 6
};

/* One VMA. */
struct search {
	struct page_sizes *sizes;
	int pagemap;
	const struct smaps_vma *sums;
	bool is_anonymous;
	/* For the search without PAGEMAP_SCAN. */
	u64 present_bytes;
	u64 swap_bytes;
	struct spans
		whole[2]; /* PMD ranges that may be huge pages; the second may be zero pages too */
	struct spans unowned; /* pages that may be zero pages */
};

static void add_used(struct page_sizes *sizes, u64 start, u64 end)
{
	spans_add(&sizes->used, start & -HUGE_BYTES, (end + HUGE_BYTES - 1) & -HUGE_BYTES);
}

/* pagemap shows a zero page as it shows one that a fork shares, or as a file's. */
static bool may_be_zero(const struct search *search, u64 word)
{
	return (word & (PAGEMAP_PRESENT | PAGEMAP_EXCLUSIVE)) == PAGEMAP_PRESENT &&
	       (search->is_anonymous || !(word & PAGEMAP_FILE));
}

/* Before Linux 6.16, the scan takes the huge zero page for an ordinary one, which smaps does not. */
static void find_huge_zeros(const struct search *search, u64 bytes)
{
	struct page_sizes *sizes = search->sizes;
	u64 word;

	for (u64 at = search->sums->start & -HUGE_BYTES; bytes && at < search->sums->end;
	     at += HUGE_BYTES) {
		if (at >= search->sums->start && vector_find(&sizes->huge, at) &&
		    pagemap_read(search->pagemap, at, &word, 1) && may_be_zero(search, word)) {
			spans_add(&sizes->zero, at, at + HUGE_BYTES);
			bytes -= HUGE_BYTES;
		}
	}
}

/* Returns false if the kernel lacks the call. */
static bool scan_vma(const struct search *search)
{
	struct scan_region regions[REGIONS_AT_ONCE];
	struct scan_request request = {
		.size = sizeof(request),
		.start = search->sums->start,
		.end = search->sums->end,
		.regions = regions,
		.region_count = REGIONS_AT_ONCE,
		.any_of = IS_PRESENT | IS_SWAPPED,
		.returned = IS_PRESENT | IS_ZERO | IS_HUGE,
	};
	u64 huge_bytes = 0;
	int count;

	do {
		count = ioctl(search->pagemap, SCAN_PAGEMAP, &request);
		for (int i = 0; i < count; i++) {
			struct scan_region *region = &regions[i];

			add_used(search->sizes, region->start, region->end);
			if (region->categories & IS_HUGE)
				spans_add(&search->sizes->huge, region->start, region->end);
			if (region->categories & IS_ZERO)
				spans_add(&search->sizes->zero, region->start, region->end);
			if (region->categories == (IS_PRESENT | IS_HUGE))
				huge_bytes += region->end - region->start;
			request.start = region->end;
		}
	} while (count == REGIONS_AT_ONCE && request.start < request.end);
	if (search->is_anonymous && huge_bytes > search->sums->thp_bytes)
		find_huge_zeros(search, huge_bytes - search->sums->thp_bytes);
	return count >= 0;
}

static void read_pmd_range(struct search *search, u64 start, u64 end)
{
	u64 words[PW_ENTRIES];
	size_t count = pagemap_read(search->pagemap, start, words, (end - start) / PAGE_BYTES);
	size_t present = 0, swapped = 0, like_first = 0;

	for (size_t i = 0; i < count; i++) {
		present += !!(words[i] & PAGEMAP_PRESENT);
		swapped += !!(words[i] & PAGEMAP_SWAP);
		like_first += !((words[i] ^ *words) & (PAGEMAP_PRESENT | PAGEMAP_FILE));
		if (may_be_zero(search, words[i]))
			spans_add(&search->unowned, start + i * PAGE_BYTES,
				  start + (i + 1) * PAGE_BYTES);
	}
	if (present || swapped)
		add_used(search->sizes, start, end);
	if (present && like_first == PW_ENTRIES)
		spans_add(&search->whole[may_be_zero(search, *words)], start, end);
	search->present_bytes += present * PAGE_BYTES;
	search->swap_bytes += swapped * PAGE_BYTES;
}

/* Copies the first bytes of from that are not in except. Returns how many are still wanted. */
static u64 take(struct spans *to, const struct spans *from, const struct spans *except, u64 bytes,
		u64 unit)
{
	vector_for_each(span, from) {
		for (u64 at = span->start; bytes >= unit && at < span->end; at += unit) {
			if (except && vector_find(except, at))
				continue;
			spans_add(to, at, at + unit);
			bytes -= unit;
		}
	}
	return bytes;
}

static u64 bytes_of(const struct spans *spans)
{
	u64 bytes = 0;

	vector_for_each(span, spans)
		bytes += span->end - span->start;
	return bytes;
}

static void read_vma(struct search *search)
{
	const struct smaps_vma *sums = search->sums;
	struct page_sizes *sizes = search->sizes;
	__autofree struct spans huge = {};
	u64 left = sums->thp_bytes, zeros;

	for (u64 at = sums->start, end; at < sums->end; at = end) {
		if (search->present_bytes >= sums->resident_bytes &&
		    search->swap_bytes >= sums->swap_bytes && sums->end - at > LARGEST_HOLE)
			break;
		end = MIN((at | (HUGE_BYTES - 1)) + 1, sums->end);
		read_pmd_range(search, at, end);
	}
	for (size_t i = 0; i < ARRAY_SIZE(search->whole); i++)
		left = take(&huge, &search->whole[i], NULL, left, HUGE_BYTES);
	spans_sort(&huge);
	vector_for_each(span, &huge)
		spans_add(&sizes->huge, span->start, span->end);
	zeros = search->present_bytes - MIN(search->present_bytes, sums->resident_bytes);
	take(&sizes->zero, &search->unowned, &huge, zeros, PAGE_BYTES);
	sizes->is_placed_by_guess |=
		(huge.count &&
		 bytes_of(&huge) < bytes_of(&search->whole[0]) + bytes_of(&search->whole[1])) ||
		(zeros && zeros < bytes_of(&search->unowned));
	vector_free(&search->whole[0]);
	vector_free(&search->whole[1]);
	vector_free(&search->unowned);
}

static void read_hugetlb(const struct search *search)
{
	const struct smaps_vma *sums = search->sums;
	u64 word;

	for (u64 at = sums->start; at < sums->end; at += sums->page_bytes) {
		if (pagemap_read(search->pagemap, at, &word, 1) && word & PAGEMAP_PRESENT) {
			add_used(search->sizes, at, at + sums->page_bytes);
			spans_add(&search->sizes->huge, at, at + sums->page_bytes);
		}
	}
}

int page_sizes_read(const struct process *process, int pagemap, const struct vmas *vmas,
		    struct page_sizes *sizes)
{
	bool scans = true;

	if (smaps_read(process, &sizes->smaps))
		return FAILED;
	vector_for_each(sums, &sizes->smaps) {
		const struct vma *vma = vmas_find(vmas, sums->start);
		struct search search = { sizes, pagemap, sums, vma && !vma->inode && !vma->device };

		/* Runtimes reserve much more than they use. */
		if (vma && !vma_is_accessible(vma) && !sums->resident_bytes && !sums->swap_bytes)
			continue;
		if (sums->page_bytes > PAGE_BYTES) {
			read_hugetlb(&search);
			continue;
		}
		scans = scans && scan_vma(&search);
		if (!scans)
			read_vma(&search);
	}
	spans_sort(&sizes->zero);
	return 0;
}

void page_sizes_free(struct page_sizes *sizes)
{
	vector_free(&sizes->smaps);
	vector_free(&sizes->used);
	vector_free(&sizes->huge);
	vector_free(&sizes->zero);
	*sizes = (struct page_sizes){};
}
