/* SPDX-License-Identifier: GPL-2.0-only */
/* What puts some memory into huge pages, or takes it out, by its runtime's rules. See docs/advice.md. */
#ifndef INSPECT_SWITCHES_H
#define INSPECT_SWITCHES_H

#include "inspect/options.h"

/* What the owner of some memory offers for it. */
struct runtime_switch {
	enum switch_type type;
	const char *remark; /* for the last two types */
	const struct runtime_entry *owner; /* these two may be NULL */
	const struct switch_rule *rule;
	u64 pool_bytes; /* of hugetlb pages that it would take */
	const char *obstacle; /* to the fix; or NULL */
	u32 options; /* OPTION() bits that would help; none if all of those are in force */
	u32 in_force;
};

/* reasons are the WHY() bits of the memory. */
struct runtime_switch switches_find(const struct source *source, const struct thp_facts *facts,
				    const struct vma *vma, const struct thp_vma *thp, u32 reasons);
/* For zeros in its huge pages. NULL if its owner has nothing to say. */
const struct bloat_cure *switches_find_cure(const struct source *source,
					    const struct thp_facts *facts, const struct vma *vma);
/* The WHY() bits of a refusal of THP that the rule is there to undo. */
u32 switch_rule_undoes(const struct switch_rule *rule);
/* Whether one of its switches draws on the hugetlb pool. */
bool switches_may_use_hugetlb(const struct source *source);

#endif
