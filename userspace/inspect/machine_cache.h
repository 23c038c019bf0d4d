/* SPDX-License-Identifier: GPL-2.0-only */
/* What is read of the machine only once, however many processes are inspected. */
#ifndef INSPECT_MACHINE_CACHE_H
#define INSPECT_MACHINE_CACHE_H

#include "inspect/hidden.h"
#include "pagetable/frames.h"
#include "proc/thp_policy.h"
#include "proc/vma_index.h"

/* Some process's VMA of a file that may live in memory. */
struct other_vma {
	struct process process;
	struct vma vma;
};

/* All zero is a new one. */
struct machine_cache {
	bool is_started;
	struct thp_policy policy;
	struct node_map nodes;
	u64 partly_mapped_bytes; /* the smallest folio that may be partly mapped; 0 if none is */
	VECTOR(struct hidden_facts) cgroups; /* without ranges */
	struct frames folios; /* whose waste has been counted, by their heads */
	struct object_map files; /* likewise */
	bool has_others;
	VECTOR(struct other_vma) others; /* of the whole machine */
	struct vma_index index; /* of those */
	struct vma_runs objects;
};

/* Returns the NUMA nodes. They have their free frames once the call below has been made. */
const struct node_map *machine_cache_nodes(struct machine_cache *machine);

/* Reads the machine's settings, unless that has been done. */
void machine_cache_start(struct machine_cache *machine);
/* Starts the hidden facts of a live process, with what its cgroup says. */
void machine_cache_read_cgroup(struct machine_cache *machine, const struct process *process,
			       struct hidden_facts *hidden);
/* These return true the first time that they are asked about a folio, or about a VMA's file. */
bool machine_cache_claim_folio(struct machine_cache *machine, u64 start, u64 end);
bool machine_cache_claim_file(struct machine_cache *machine, const struct vma *vma);
/* Returns the VMAs of the same file in every process. Each item is a struct process. */
struct vma_run machine_cache_mappers(struct machine_cache *machine, const struct vma *vma);
void machine_cache_free(struct machine_cache *machine);

#endif
