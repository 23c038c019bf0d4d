/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What makes memory other than ordinary. MADV_COLLAPSE checks little of this itself, so a
 * range is collapsed only if it is known to have none.
 */
#ifndef INSPECT_HAZARDS_H
#define INSPECT_HAZARDS_H

#include "bpf/vma_query.h"
#include "inspect/thp_facts.h"

/* Recordings store these values: add at the end only. */
enum hazard {
	HAZARD_USERFAULTFD,
	HAZARD_OTHER_MAPPER,
	HAZARD_NUMA_POLICY,
	HAZARD_NUMA_SPREAD,
	HAZARD_SPECIAL_ENTRIES,
	HAZARD_WRITABLE_FILE,
	HAZARD_PRIVATE_COPIES,
	HAZARD_PAST_EOF,
	HAZARD_UNKNOWN_FLAGS,
	HAZARD_MLOCK,
	HAZARD_UNCHECKED,
	HAZARD_SOFT_DIRTY,
	HAZARD_QUOTA,
	HAZARDS
};

#define HAZARD(name) (1U << HAZARD_##name)
#define ALL_HAZARDS ((1U << HAZARDS) - 1)
/* These bar --apply alone. With any other, huge pages are not advised at all. */
#define HAZARDS_OF_APPLY (HAZARD(MLOCK) | HAZARD(UNCHECKED) | HAZARD(SOFT_DIRTY) | HAZARD(QUOTA))

const char *hazard_name(enum hazard hazard);
/* Says what the first of these hazards is, and what a collapse would do there. */
const char *hazards_text(u32 hazards);
/* Returns those that bar a split too. */
u32 hazards_of_split(u32 hazards);
/* As hazards_text(), but of a split, if any of them bars that. */
const char *hazards_split_text(u32 hazards);

/* Returns the HAZARD() bits that hold for all of a VMA. */
u32 hazards_of_vma(const struct vma_query *query, const struct thp_vma *thp);

/* Where the resident pages of one PMD range are. */
struct placement {
	int node; /* that has the most; NODE_UNKNOWN if some page's is not known */
	unsigned int elsewhere;
};

/* For a machine with several nodes. */
u32 hazards_of_placement(const struct placement *placement, const struct node_policy *policy,
			 enum backing backing);

#endif
