// SPDX-License-Identifier: GPL-2.0-only
#include "proc/cgroup_charge.h"

#include <math.h>

#include "util/files.h"

static const struct {
	const char *name;
	const char *words;
} items[CHARGE_ITEMS] = {
	[CHARGE_ANON] = { "anon", "anonymous memory" },
	[CHARGE_SHMEM] = { "shmem", "shared memory and tmpfs" },
	[CHARGE_PAGE_CACHE] = { "page_cache", "page cache (reclaimable)" },
	[CHARGE_UNMAPPED_ANON] = { "unmapped_anon", "anonymous pages that nothing maps" },
	[CHARGE_HUGETLB] = { "hugetlb", "hugetlb pages" },
	[CHARGE_SOCKETS] = { "sock", "socket buffers" },
	[CHARGE_RECLAIMABLE_SLAB] = { "slab_reclaimable",
				      "dentries and inodes (reclaimable slab)" },
	[CHARGE_OTHER_SLAB] = { "slab_unreclaimable", "unreclaimable slab" },
	[CHARGE_TABLES] = { "pagetables", "page tables" },
	[CHARGE_SECONDARY_TABLES] = { "sec_pagetables", "KVM and IOMMU page tables" },
	[CHARGE_KERNEL_STACKS] = { "kernel_stack", "kernel stacks" },
	[CHARGE_PERCPU] = { "percpu", "per-CPU kernel memory" },
	[CHARGE_VMALLOC] = { "vmalloc", "vmalloc" },
	[CHARGE_ZSWAP] = { "zswap", "zswap" },
	[CHARGE_OTHER_KERNEL] = { "other_kernel", "other kernel memory, such as pipe buffers" },
};

const char *charge_item_name(enum charge_item item)
{
	return items[item].name;
}

const char *charge_item_words(enum charge_item item)
{
	return items[item].words;
}

/* A key that this kernel lacks leaves its bytes unexplained. */
static double bytes_of(const struct memory_stat *stat, const char *key)
{
	return fmax(memory_stat_value(stat, key), 0);
}

/* Swap cache, and the unmapped parts of huge pages, are on the LRU lists and not in "anon". */
static double lru_bytes(const struct memory_stat *stat)
{
	return bytes_of(stat, "active_anon") + bytes_of(stat, "inactive_anon") +
	       bytes_of(stat, "active_file") + bytes_of(stat, "inactive_file") +
	       bytes_of(stat, "unevictable");
}

static double kernel_bytes(const struct memory_cgroup *cgroup, const struct memory_stat *stat)
{
	char text[32];

	if (!cgroup->is_version_1)
		return bytes_of(stat, "kernel");
	file_read_or_empty(text, sizeof(text), "%s/memory.kmem.usage_in_bytes", cgroup->directory);
	return strtod(text, NULL);
}

bool cgroup_read_charge(const struct memory_cgroup *cgroup, u64 bytes[CHARGE_ITEMS])
{
	struct memory_stat stat = memory_cgroup_stat(cgroup);
	double file = memory_stat_value(&stat, cgroup->is_version_1 ? "cache" : "file"), kernel;

	if (isnan(file))
		return false;
	kernel = kernel_bytes(cgroup, &stat);
	for (enum charge_item item = 0; item < CHARGE_ITEMS; item++) {
		bytes[item] = bytes_of(&stat, items[item].name);
		kernel -= item >= CHARGE_RECLAIMABLE_SLAB ? bytes[item] : 0;
	}
	bytes[CHARGE_OTHER_KERNEL] = count_from(kernel);
	if (cgroup->is_version_1)
		bytes[CHARGE_ANON] = bytes_of(&stat, "rss");
	/* NR_FILE_PAGES counts the swap cache too. */
	bytes[CHARGE_PAGE_CACHE] =
		count_from(file - bytes[CHARGE_SHMEM] - bytes_of(&stat, "swapcached"));
	bytes[CHARGE_UNMAPPED_ANON] = count_from(lru_bytes(&stat) - bytes[CHARGE_ANON] -
						 bytes[CHARGE_SHMEM] - bytes[CHARGE_PAGE_CACHE]);
	return true;
}
