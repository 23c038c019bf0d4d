/* SPDX-License-Identifier: GPL-2.0-only */
/* Divides a process's memory in 4K pages into parts, and judges each. */
#ifndef ADVICE_PARTS_H
#define ADVICE_PARTS_H

#include "advice/advice.h"
#include "advice/miss_map.h"
#include "advice/pte_tables.h"

/* miss_map must have this process selected. */
void parts_add(struct advice *advice, const struct advised_process *process,
	       const struct pte_tables *pte_tables, const struct miss_map *miss_map);
/*
 * Sets the action and the cost from the part's contents, and adds to its reasons and hazards. Each
 * of the mappers needs TLB entries and tables of its own.
 */
void part_judge(struct finding *part, u64 mappers);
/* Returns a part of one PMD range as it would be judged with these newer facts. */
struct finding part_judge_again(const struct finding *part, const struct thp_vma *thp,
				const struct contents *contents);

#endif
