/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading a page by its physical address, which sets no Accessed bit and causes no fault. */
#ifndef PAGETABLE_PHYSICAL_H
#define PAGETABLE_PHYSICAL_H

#include "util/base.h"

/* Only the kernel's image, its modules and the fixmap lie above this address. */
#define KERNEL_IMAGE 0xffffffff80000000

/* Given the address of the direct map, it reads through BPF. Given 0, it reads /proc/kcore. */
int physical_read_page(u64 direct_map, u64 physical, void *to);

/* A range of physical addresses, and its offset in /proc/kcore. */
struct core_range {
	u64 start;
	u64 end;
	u64 offset;
};

DEFINE_VECTOR(core_ranges, struct core_range);

/* What /proc/kcore covers. It is empty if that cannot be read. */
const struct core_ranges *physical_core_ranges(void);

#endif
