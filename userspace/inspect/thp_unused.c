// SPDX-License-Identifier: GPL-2.0-only
/*
 * A page of zeros counts as unused, as it does in the kernel's thp_underused(). Pages are
 * read through /proc/kcore, because /proc/PID/mem would set Accessed bits and could fault.
 * Without /proc/kcore only stacks can be judged, by their stack pointers. With no privilege,
 * /proc/PID/mem is the one way, and is used on huge pages that are present.
 */
#include "inspect/thp_unused.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "pagetable/physical.h"

#define SAMPLES 32
/* A huge page with this many of its pages in use is not "mostly zeros". */
#define ENOUGH_USED 64
/* Odd, and near the golden section of 512, so that samples miss no regular pattern. */
#define SAMPLE_STRIDE 317

static void add_stack_pointer(pid_t thread, void *finder)
{
	*vector_add(&((struct thp_unused_finder *)finder)->stack_pointers) =
		process_thread_stack_pointer(thread);
}

/* Returns the lowest stack pointer in the VMA, or 0. */
static u64 stack_pointer_in(const struct thp_unused_finder *finder, const struct thp_vma *thp)
{
	size_t index = vector_seek_by_end(finder->stack_pointers.at, finder->stack_pointers.count,
					  sizeof(u64), 0, thp->start);

	if (index < finder->stack_pointers.count && finder->stack_pointers.at[index] < thp->end)
		return finder->stack_pointers.at[index];
	return 0;
}

static int read_page(const struct thp_unused_finder *finder, const struct slice *slice, u64 offset,
		     char *to)
{
	if (!facts_are_from_pagemap(slice->facts))
		return physical_read_page(0, slice_entry(slice, 0).frame + offset, to);
	return pread(finder->mem, to, PAGE_BYTES, slice->va + offset) == PAGE_BYTES ? 0 : FAILED;
}

/*
 * Returns an estimate of how many 4K pages of the slice's huge page hold only zeros. first
 * numbers the first sample. It stops once the estimate of pages in use reaches enough.
 */
static int count_zero_pages(const struct thp_unused_finder *finder, const struct slice *slice,
			    int first, int enough)
{
	static const char zeros[PAGE_BYTES];
	char page[PAGE_BYTES];
	int used = 0;

	for (int i = first; i < first + SAMPLES && used < enough; i++) {
		if (read_page(finder, slice, i * SAMPLE_STRIDE % PW_ENTRIES * PAGE_BYTES, page))
			return FAILED;
		used += memcmp(page, zeros, PAGE_BYTES) ? PW_ENTRIES / SAMPLES : 0;
	}
	return PW_ENTRIES - used;
}

static void read_stack_pointers(struct thp_unused_finder *finder)
{
	if (finder->has_read)
		return;
	process_for_each_thread(finder->process, add_stack_pointer, finder);
	vector_sort(&finder->stack_pointers, compare_u64);
	finder->has_read = true;
}

u16 thp_unused_count(struct thp_unused_finder *finder, const struct slice *slice,
		     struct thp_vma *thp)
{
	u64 pointer;
	int unused;

	read_stack_pointers(finder);
	pointer = stack_pointer_in(finder, thp);
	/* A stack pointer far from the top of its VMA is a coroutine's, inside a heap. */
	if (pointer && thp->end - pointer <= HUGE_BYTES)
		thp->flags |= THP_STACK;
	unused = count_zero_pages(finder, slice, 1, ENOUGH_USED);
	if (unused < 0 && thp->flags & THP_STACK && pointer > slice->va)
		unused = MIN(pointer - slice->va, HUGE_BYTES) / PAGE_BYTES;
	return unused > PW_ENTRIES - ENOUGH_USED ? unused : 0;
}

int thp_unused_count_zeros(const struct thp_unused_finder *finder, const struct slice *slice)
{
	/* Any 16 neighbouring huge pages sample each offset once, so errors cancel in a sum. */
	return count_zero_pages(finder, slice, slice->va / HUGE_BYTES * SAMPLES % PW_ENTRIES,
				PW_ENTRIES);
}
