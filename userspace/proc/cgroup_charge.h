/* SPDX-License-Identifier: GPL-2.0-only */
/* What a memory cgroup is charged for, by its memory.stat. */
#ifndef PROC_CGROUP_CHARGE_H
#define PROC_CGROUP_CHARGE_H

#include "proc/cgroup.h"

/* No byte is in two items. Recordings store these numbers: add at the end only. */
enum charge_item {
	CHARGE_ANON,
	CHARGE_SHMEM,
	CHARGE_PAGE_CACHE,
	CHARGE_UNMAPPED_ANON,
	CHARGE_HUGETLB,
	CHARGE_SOCKETS,
	/* memory.stat's "kernel" is the sum of those from here on. */
	CHARGE_RECLAIMABLE_SLAB,
	CHARGE_OTHER_SLAB,
	CHARGE_TABLES,
	CHARGE_SECONDARY_TABLES,
	CHARGE_KERNEL_STACKS,
	CHARGE_PERCPU,
	CHARGE_VMALLOC,
	CHARGE_ZSWAP,
	CHARGE_OTHER_KERNEL,
	CHARGE_ITEMS
};

/* For programs; it is memory.stat's key where one holds just this item. */
const char *charge_item_name(enum charge_item item);
const char *charge_item_words(enum charge_item item);
/* Gives the bytes of each item. Returns false if the cgroup keeps no count. */
bool cgroup_read_charge(const struct memory_cgroup *cgroup, u64 bytes[CHARGE_ITEMS]);

#endif
