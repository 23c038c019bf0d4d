// SPDX-License-Identifier: GPL-2.0-only
/* A runtime's switch acts on all of its memory, and not on the advised ranges alone. */
#include "advice/stages.h"

#include "advice/waste.h"

/* With their switch these grow 2M or more at a time, so a last PMD range is filled too. */
#define KINDS_THAT_ROUND_UP (KIND(HEAP) | KIND(MALLOC_ARENA))

static u64 growth_of(const struct pte_table *table)
{
	const struct pte_counts *counts = &table->counts;
	bool rounds_up = KINDS_THAT_ROUND_UP >> vma_label(table->vma).kind & 1 &&
			 table->start % HUGE_BYTES == 0;

	if (!counts->resident || (table->end - table->start < HUGE_BYTES && !rounds_up))
		return 0;
	/* A file's code is copied, and the page cache keeps the original. */
	return HUGE_BYTES - (table->thp->backing == BACKING_FILE ? 0 : counts->filled * PAGE_BYTES);
}

static struct switch_reach *reach_of(struct advice *advice, const struct runtime_switch *offered)
{
	struct switch_reach key = { offered->rule, offered->options & ~offered->in_force };

	vector_for_each(reach, &advice->reaches) {
		if (reach->rule == key.rule && reach->options == key.options)
			return reach;
	}
	*vector_add(&advice->reaches) = key;
	return &advice->reaches.at[advice->reaches.count - 1];
}

void reach_add(struct advice *advice, const struct advised_process *process,
	       const struct pte_tables *pte_tables)
{
	size_t count;

	for (size_t i = 0; i < pte_tables->count; i += count) {
		const struct pte_table *first = &pte_tables->at[i];
		struct runtime_switch offered;
		u64 bytes = 0;

		count = pte_tables_of_vma(pte_tables, first);
		for (size_t j = 0; j < count; j++)
			bytes += growth_of(&first[j]);
		if (!bytes)
			continue;
		offered = switches_find(process->source, process->facts, first->vma, first->thp,
					thp_vma_reasons(process->facts, first->vma, first->thp));
		if (offered.rule)
			reach_of(advice, &offered)->extra_bytes += bytes;
	}
}

u64 reach_extra_bytes(const struct advice *advice, u32 options, const struct switch_rule *rule)
{
	u64 bytes = options ? 0 : rule->more_bytes;

	vector_for_each(reach, &advice->reaches) {
		if (options ? reach->options && !(reach->options & ~options) : reach->rule == rule)
			bytes += reach->extra_bytes;
	}
	return bytes;
}

static enum vma_kind kind_of(const struct finding *finding)
{
	return vma_label(finding->vma).kind;
}

/* The process's parts and waste are the last that were added. */
void reach_choose_direction(struct advice *advice, struct advised_process *process)
{
	u64 advised[VMA_KINDS] = {}, bloat[VMA_KINDS] = {};
	struct advised_parts parts = advice->parts;
	size_t others = parts.count;

	while (others && parts.at[others - 1].finding.process == process)
		others--;
	for (size_t i = others; i < parts.count; i++) {
		const struct finding *finding = &parts.at[i].finding;

		if (!finding_is_recommended(finding))
			bloat[kind_of(finding)] += parts.at[i].refill_bytes;
		else if (finding->runtime_switch.rule)
			advised[kind_of(finding)] += finding->bytes;
	}
	for (size_t i = advice->waste.count; i-- && advice->waste.at[i].process == process;) {
		const struct waste *waste = &advice->waste.at[i];

		if (WASTE_OF_THP >> waste->kind & 1)
			bloat[vma_label(waste->vma).kind] += waste->wasted_bytes;
	}
	for (size_t i = others; i < parts.count; i++) {
		struct finding *finding = &parts.at[i].finding;
		enum vma_kind kind = kind_of(finding);

		if (advised[kind] && advised[kind] >= bloat[kind]) {
			process->huge_kinds |= 1ULL << kind;
			parts.at[i].refill_bytes = 0;
		} else if (advised[kind] && finding_is_recommended(finding)) {
			finding->action = ACTION_LEAVE;
			finding->lacks_fix = true;
			finding->runtime_switch.options = 0;
			finding->runtime_switch.obstacle =
				"huge pages waste more of this allocator's memory than they could gain here";
			parts.at[i].refill_bytes = 0;
		}
	}
}
