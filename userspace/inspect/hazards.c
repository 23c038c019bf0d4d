// SPDX-License-Identifier: GPL-2.0-only
#include "inspect/hazards.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "proc/numa.h"
#include "proc/page_file.h"
#include "proc/vm_flags.h"

/* A collapse honours these, or has nothing to do with them. The key is in vm_page_prot. */
#define VM_ORDINARY                                                                               \
	(VM_RIGHTS | VM_GROWSDOWN | VM_MAYBE_GUARD | VM_READAHEAD | VM_FORK | VM_ACCOUNT |        \
	 VM_NORESERVE | VM_DONTDUMP | VM_SOFTDIRTY | VM_HUGEPAGE | VM_NOHUGEPAGE | VM_MERGEABLE | \
	 VM_PKEY)

/* With no policy, a collapse may move this many pages to the node that has the rest. */
#define MOST_STRAYS (PW_ENTRIES / 8)

static const struct {
	const char *name;
	const char *text;
	const char *of_split; /* NULL if a split is safe */
} hazards[HAZARDS] = {
	[HAZARD_USERFAULTFD] = {
		.name = "userfaultfd",
		.text = "userfaultfd tracks its 4K pages, and a collapse would hide faults from the handler",
		.of_split = "userfaultfd tracks its pages, and a split could drop their write protection or unmap them",
	},
	[HAZARD_OTHER_MAPPER] = {
		.name = "other-mapper",
		.text = "another mapping of the same file is locked or under userfaultfd, and a collapse would change that one too",
		.of_split = "another mapping of the same file is locked or under userfaultfd, and a split would unmap its pages",
	},
	[HAZARD_NUMA_POLICY] = {
		.name = "numa-policy",
		.text = "a NUMA policy such as interleaving places its pages, and a collapse would ignore it",
	},
	[HAZARD_NUMA_SPREAD] = {
		.name = "numa-spread",
		.text = "its pages are on several NUMA nodes, and a collapse would move them to one",
	},
	[HAZARD_SPECIAL_ENTRIES] = {
		.name = "special-entries",
		.text = "it has guard pages or other special entries, which a huge page cannot hold",
		.of_split = "it has a poisoned page or guard pages, and a split reads every page",
	},
	[HAZARD_WRITABLE_FILE] = {
		.name = "writable-file",
		.text = "the file is open for writing, and in a huge page each store would dirty all 2M",
		.of_split = "the file is open for writing, and its file system may hold state for the whole huge page",
	},
	[HAZARD_PRIVATE_COPIES] = {
		.name = "private-copies",
		.text = "it has private copies of the file's pages, which a collapse cannot map as one",
	},
	[HAZARD_PAST_EOF] = {
		.name = "past-eof",
		.text = "the file ends within it",
	},
	[HAZARD_UNKNOWN_FLAGS] = {
		.name = "unknown-flags",
		.text = "the mapping has a kernel flag that pagewalk does not know to be safe",
		.of_split = "the mapping has a kernel flag that pagewalk does not know to be safe",
	},
	[HAZARD_MLOCK] = {
		.name = "mlock",
		.text = "it is locked with mlock(), and accesses would fault during a collapse",
		.of_split = "it is locked with mlock(), and the kernel splits no such page",
	},
	[HAZARD_UNCHECKED] = {
		.name = "unchecked",
		.text = "pagewalk could not check that it is ordinary memory",
		.of_split = "pagewalk could not check that it is ordinary memory",
	},
	[HAZARD_SOFT_DIRTY] = {
		.name = "soft-dirty",
		.text = "its writes are tracked by soft-dirty bits, as by CRIU, and a collapse would lose them",
		.of_split = "its writes are tracked by soft-dirty bits, as by CRIU, and a split could lose them",
	},
	[HAZARD_QUOTA] = {
		.name = "quota",
		.text = "its tmpfs has quotas, and filling its holes could take the file's owner over the limit",
	},
};

const char *hazard_name(enum hazard hazard)
{
	return hazards[hazard].name;
}

const char *hazards_text(u32 bits)
{
	return hazards[__builtin_ctz(bits)].text;
}

u32 hazards_of_split(u32 bits)
{
	for (enum hazard hazard = 0; hazard < HAZARDS; hazard++) {
		if (!hazards[hazard].of_split)
			bits &= ~(1U << hazard);
	}
	return bits;
}

const char *hazards_split_text(u32 bits)
{
	return hazards_of_split(bits) ? hazards[__builtin_ctz(hazards_of_split(bits))].of_split :
					hazards_text(bits);
}

/* collapse_file() replaces the file's pages in the page cache, and so for all who map them. */
static u32 file_hazards(const struct vma_query *query, const struct thp_vma *thp)
{
	u32 found = query->has_strict_mapper ? HAZARD(OTHER_MAPPER) : 0;

	if (!query->all_mappers_seen)
		found |= HAZARD(UNCHECKED);
	if (thp->backing == BACKING_FILE && (query->vm_flags & VM_SHARED || query->has_writers))
		found |= HAZARD(WRITABLE_FILE);
	/* Where they are still being written, REASON_FILE_COPIES has a fix for it. */
	if (query->has_anon_vma && !(query->vm_flags & VM_WRITE && thp->flags & THP_HAS_ANON))
		found |= HAZARD(PRIVATE_COPIES);
	/* file_backed_vma_is_retractable() refuses the whole VMA. */
	if (query->vm_flags & VM_MAYBE_GUARD && !madvise(NULL, 0, MADV_INSTALL_GUARD))
		found |= HAZARD(SPECIAL_ENTRIES);
	return found;
}

/* Without CONFIG_MEM_SOFT_DIRTY, not even a page that has just been written has the bit. */
static bool kernel_has_soft_dirty(void)
{
	static volatile u64 word;

	if (!word) {
		word = PAGEMAP_SOFT_DIRTY;
		word = pagemap_own_word((const void *)&word);
	}
	return !word || word & PAGEMAP_SOFT_DIRTY;
}

/* A VMA is made with VM_SOFTDIRTY, and loses it when 4 is written to clear_refs. */
static bool is_tracked(const struct vma_query *query)
{
	return (query->has_tracked_mapper ||
		(query->vm_flags & (VM_WRITE | VM_SHARED) && !(query->vm_flags & VM_SOFTDIRTY))) &&
	       kernel_has_soft_dirty();
}

u32 hazards_of_vma(const struct vma_query *query, const struct thp_vma *thp)
{
	u32 found = query->inode ? file_hazards(query, thp) : 0;

	/* Its flags are not among the ordinary ones; that of minor mode has moved twice. */
	if (query->has_userfaultfd)
		found |= HAZARD(USERFAULTFD);
	else if (query->vm_flags & ~(VM_ORDINARY | VM_LOCKS))
		found |= HAZARD(UNKNOWN_FLAGS);
	if (query->vm_flags & VM_LOCKS)
		found |= HAZARD(MLOCK);
	if (is_tracked(query))
		found |= HAZARD(SOFT_DIRTY);
	return found;
}

/* alloc_charge_folio() takes the node that has most of the pages, whatever the policy. */
u32 hazards_of_placement(const struct placement *placement, const struct node_policy *policy,
			 enum backing backing)
{
	if (policy->spreads)
		return HAZARD(NUMA_POLICY);
	if (placement->node == NODE_UNKNOWN)
		return HAZARD(UNCHECKED);
	if (policy->is_set &&
	    (placement->elsewhere || policy->forbidden_nodes >> MIN(placement->node, 63) & 1))
		return HAZARD(NUMA_POLICY);
	/* Shared memory may have been placed by the policy of another process. */
	if (placement->elsewhere > (backing == BACKING_SHMEM ? 0 : MOST_STRAYS))
		return HAZARD(NUMA_SPREAD);
	return 0;
}
