/* SPDX-License-Identifier: GPL-2.0-only */
/* The stages of advice_make(), in their order. --apply judges a part again by the same rules. */
#ifndef ADVICE_STAGES_H
#define ADVICE_STAGES_H

#include "advice/advice.h"
#include "advice/miss_map.h"
#include "advice/pte_tables.h"

/* Divides a process's memory in 4K pages into parts, and judges each. miss_map must have it selected. */
void parts_add(struct advice *advice, const struct advised_process *process,
	       const struct pte_tables *pte_tables, const struct miss_map *miss_map);
/*
 * Sets the action and the cost from the part's PTE counts, and adds to its reasons and hazards. Each
 * of the mappers needs TLB entries and tables of its own.
 */
void part_judge(struct advised_part *part, u64 mappers);
/* Returns a part of one PMD range as it would be judged with these newer facts. */
struct finding part_judge_again(const struct advised_part *part, const struct thp_vma *thp,
				const struct pte_counts *counts);

/* Notes what each of the process's switches would cost. */
void reach_add(struct advice *advice, const struct advised_process *process,
	       const struct pte_tables *pte_tables);
/* A switch is for all of an allocator's memory, so that gets huge pages or a cure for them, never both. */
void reach_choose_direction(struct advice *advice, struct advised_process *process);
/* The memory that these options would add, or if there are none, this rule's switch. */
u64 reach_extra_bytes(const struct advice *advice, u32 options, const struct switch_rule *rule);

/* Leaves one part for each range of a shared object, with the entries and misses of all. */
void shared_parts_fold(struct advice *advice);

/* Merges parts into ranges, and ranges into items, and ranks those. */
void findings_make(struct advice *advice);

/* Offers 64K folios for a range that is too sparse for 2M pages. Its setting is NULL if there is none. */
struct mthp_offer mthp_offer_for(const struct thp_policy *policy, const struct finding *finding);

/* Sets what the account says of cgroups. */
void account_add_cgroups(struct advice *advice);
/* Of the waste in one shared object, keeps one process's word, and bounds the swap cache. */
void account_drop_repeats(struct advice *advice);

#endif
