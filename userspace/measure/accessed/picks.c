// SPDX-License-Identifier: GPL-2.0-only
/* Chooses the leaves that a round of Accessed-bit sampling probes. */
#include "measure/accessed/state.h"

#include <math.h>
#include <search.h>

/* This share of a round's probes is divided evenly among VMAs, so that small ones get some. */
#define EVEN_SHARE 0.25
/* After a clear of the whole process, one leaf in this many is probed. */
#define LEAVES_PER_PROBE 32
#define FEWEST_PROBES 1024

int accessed_compare_histories(const void *a, const void *b)
{
	const struct history *x = a, *y = b;

	return COMPARE(x->pid, y->pid)			   ?:
		       COMPARE(x->vma.inode, y->vma.inode) ?:
							     COMPARE(x->start, y->start);
}

static struct history *history_of(struct accessed_sampler *sampler,
				  const struct vma_profile *vma_profile,
				  const struct pmd_range *pmd_range)
{
	struct history key = {
		.pid = vma_profile->pid,
		.start = pmd_range->start,
		.level = pmd_range->level,
		.vma = vma_profile->vma,
	};
	struct history **found = tfind(&key, &sampler->tree, accessed_compare_histories), *history;

	if (found)
		return *found;
	history = zalloc(1, sizeof(*history));
	*history = key;
	history->vma.name = string_copy(vma_profile->vma.name);
	alloc_or_die(tsearch(history, &sampler->tree, accessed_compare_histories));
	*vector_add(&sampler->histories) = history;
	return history;
}

/* Stratified sampling: picks one leaf at random from each stride of the VMA's leaves. */
static void pick_from(struct accessed_sampler *sampler, struct tracked_process *tracked,
		      const struct tracked_vma *entry, double wanted)
{
	double stride = MAX(entry->present / wanted, 1);
	const struct pmd_range *pmd_range = entry->vma_profile.pmd_ranges.at;
	u64 passed = 0, last = UINT64_MAX;

	for (u64 i = 0;; i++) {
		u64 leaf = (i + erand48(sampler->seed)) * stride;

		if (leaf >= entry->present)
			return;
		if (leaf == last) {
			sampler->picks.at[sampler->picks.count - 1].weight += stride;
			continue;
		}
		last = leaf;
		for (; leaf >= passed + pmd_range->present; pmd_range++)
			passed += pmd_range->present;
		vector_add(&sampler->probes)->va = pmd_range_present_page(pmd_range, leaf - passed);
		*vector_add(&sampler->picks) = (struct pick){
			.tracked = tracked,
			.history = history_of(sampler, &entry->vma_profile, pmd_range),
			.weight = stride,
		};
	}
}

#define for_each_candidate(tracked, entry, tracker)                 \
	vector_for_each(tracked, &(tracker)->processes)             \
		if ((*tracked)->source)                             \
			vector_for_each(entry, &(*tracked)->mapped) \
				if (entry->present)

static bool is_guest_ram(struct tracked_process *tracked, const struct tracked_vma *entry)
{
	return entry->vma_profile.vma.label.kind == KIND_GUEST_RAM &&
	       clearing_misses_guest(tracked->source);
}

/* A long first poll lets hot pages be walked again unseen, so a small process gets few probes. */
static double probes_for(const struct clearing_ops *ops, double leaves)
{
	if (!ops->clear_process)
		return ops->round_probes;
	return fmin(fmax(leaves / LEAVES_PER_PROBE, FEWEST_PROBES), ops->round_probes);
}

void accessed_pick_round(struct accessed_sampler *sampler, struct tracker *tracker)
{
	double leaves = 0, vmas = 0;

	for_each_candidate(tracked, entry, tracker) {
		if (is_guest_ram(*tracked, entry))
			continue;
		leaves += entry->present;
		vmas++;
	}
	for_each_candidate(tracked, entry, tracker) {
		const struct vma_profile *vma = &entry->vma_profile;

		if (is_guest_ram(*tracked, entry))
			history_of(sampler, vma, vma->pmd_ranges.at)->was_ineligible = true;
		else
			pick_from(sampler, *tracked, entry,
				  probes_for(sampler->clearing->ops, leaves) *
					  ((1 - EVEN_SHARE) * entry->present / leaves +
					   EVEN_SHARE / vmas));
	}
}
