// SPDX-License-Identifier: GPL-2.0-only
/*
 * A page of zeros counts as unused, as it does in the kernel's thp_underused(). Pages are
 * read through /proc/kcore, because /proc/PID/mem would set Accessed bits and could fault.
 * Without /proc/kcore only stacks can be judged, by their stack pointers.
 */
#include <fcntl.h>
#include <gelf.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "inspect/thp_unused.h"
#include "util/files.h"

#define SAMPLES 32
/* A huge page with this many of its pages in use is not "mostly zeros". */
#define ENOUGH_USED 64
/* Odd, and near the golden section of 512, so that samples miss no regular pattern. */
#define SAMPLE_STRIDE 317

static void open_core(struct thp_unused_finder *finder)
{
	GElf_Phdr header;
	Elf *elf;

	finder->core = file_open(O_RDONLY, "/proc/kcore");
	if (finder->core < 0)
		return;
	elf_version(EV_CURRENT);
	elf = elf_begin(finder->core, ELF_C_READ, NULL);
	for (int i = 0; elf && gelf_getphdr(elf, i, &header); i++) {
		/* The image's own mapping reads as zeros where the kernel has freed parts of it. */
		if (header.p_type == PT_LOAD && header.p_paddr != UINT64_MAX &&
		    header.p_vaddr < KERNEL_IMAGE)
			*vector_add(&finder->ranges) = (struct core_range){
				.start = header.p_paddr,
				.end = header.p_paddr + header.p_memsz,
				.offset = header.p_offset,
			};
	}
	elf_end(elf);
}

/* A thread's "syscall" file ends with its stack and instruction pointers, unless it runs. */
static void add_stack_pointer(pid_t thread, void *data)
{
	struct thp_unused_finder *finder = data;
	char text[256], *space;

	file_read_or_empty(text, sizeof(text), "/proc/%d/task/%d/syscall", finder->process->proc_id,
			   thread);
	space = strrchr(text, ' ');
	space = space ? memrchr(text, ' ', space - text) : NULL;
	if (space)
		*vector_add(&finder->stack_pointers) = strtoull(space, NULL, 16);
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

/*
 * Returns an estimate of how many 4K pages of the huge page at phys hold only zeros. first
 * numbers the first sample. It stops once the estimate of pages in use reaches enough.
 */
static int count_zero_pages(const struct thp_unused_finder *finder, u64 phys, int first, int enough)
{
	static const char zeros[PAGE_BYTES];
	char page[PAGE_BYTES];
	int used = 0;

	vector_for_each(range, &finder->ranges) {
		if (phys < range->start || phys + HUGE_BYTES > range->end)
			continue;
		for (int i = first; i < first + SAMPLES && used < enough; i++) {
			u64 at = phys + i * SAMPLE_STRIDE % PW_ENTRIES * PAGE_BYTES;

			if (pread(finder->core, page, PAGE_BYTES,
				  range->offset + (at - range->start)) != PAGE_BYTES)
				return fail("cannot read physical address %llx from /proc/kcore",
					    at);
			used += memcmp(page, zeros, PAGE_BYTES) ? PW_ENTRIES / SAMPLES : 0;
		}
		return PW_ENTRIES - used;
	}
	return fail("/proc/kcore does not cover physical address %llx", phys);
}

static void make_ready(struct thp_unused_finder *finder)
{
	if (finder->is_ready)
		return;
	open_core(finder);
	process_for_each_thread(finder->process, add_stack_pointer, finder);
	vector_sort(&finder->stack_pointers, compare_u64);
	finder->is_ready = true;
}

u16 thp_unused_count(struct thp_unused_finder *finder, const struct slice *slice,
		     struct thp_vma *thp)
{
	struct pw_entry entry = slice_entry(slice, 0);
	u64 pointer;
	int unused;

	if (!pw_is_resident(entry.state) || entry.flags & PW_ZERO)
		return 0;
	make_ready(finder);
	pointer = stack_pointer_in(finder, thp);
	/* A stack pointer far from the top of its VMA is a coroutine's, inside a heap. */
	if (pointer && thp->end - pointer <= HUGE_BYTES)
		thp->flags |= THP_STACK;
	unused = count_zero_pages(finder, entry.frame, 1, ENOUGH_USED);
	if (unused < 0 && thp->flags & THP_STACK && pointer > slice->va)
		unused = MIN(pointer - slice->va, HUGE_BYTES) / PAGE_BYTES;
	return unused > PW_ENTRIES - ENOUGH_USED ? unused : 0;
}

int thp_unused_count_zeros(struct thp_unused_finder *finder, const struct slice *slice)
{
	u64 page = slice_page(slice, 0);

	if (!page)
		return 0;
	make_ready(finder);
	/* Any 16 neighbouring huge pages sample each offset once, so errors cancel in a sum. */
	return count_zero_pages(finder, page, slice->va / HUGE_BYTES * SAMPLES % PW_ENTRIES,
				PW_ENTRIES);
}

void thp_unused_finder_free(struct thp_unused_finder *finder)
{
	if (finder->is_ready && finder->core >= 0)
		close(finder->core);
	vector_free(&finder->ranges);
	vector_free(&finder->stack_pointers);
}
