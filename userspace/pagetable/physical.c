// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/physical.h"

#include <fcntl.h>
#include <gelf.h>
#include <unistd.h>

#include "pagetable/copier.h"
#include "util/files.h"

static int core = -1;

const struct core_ranges *physical_core_ranges(void)
{
	static struct core_ranges ranges;
	static bool has_tried;
	GElf_Phdr header;
	Elf *elf;

	if (!has_tried)
		core = file_open(O_RDONLY, "/proc/kcore");
	has_tried = true;
	if (core < 0 || ranges.count)
		return &ranges;
	elf_version(EV_CURRENT);
	elf = elf_begin(core, ELF_C_READ, NULL);
	for (int i = 0; elf && gelf_getphdr(elf, i, &header); i++) {
		/* The image's own mapping reads as zeros where the kernel has freed parts of it. */
		if (header.p_type == PT_LOAD && header.p_paddr != UINT64_MAX &&
		    header.p_vaddr < KERNEL_IMAGE)
			*vector_add(&ranges) = (struct core_range){
				.start = header.p_paddr,
				.end = header.p_paddr + header.p_memsz,
				.offset = header.p_offset,
			};
	}
	elf_end(elf);
	return &ranges;
}

int physical_read_page(u64 direct_map, u64 physical, void *to)
{
	const struct core_ranges *ranges;

	if (direct_map)
		return copier_read_page(direct_map + physical, to);
	ranges = physical_core_ranges();
	vector_for_each(range, ranges) {
		if (physical >= range->start && physical < range->end &&
		    pread(core, to, PAGE_BYTES, range->offset + physical - range->start) ==
			    PAGE_BYTES)
			return 0;
	}
	return fail("cannot read physical address %llx from /proc/kcore", physical);
}
