/* SPDX-License-Identifier: GPL-2.0-only */
/* A made-up process to give advice on. */
#ifndef UNIT_MADE_UP_H
#define UNIT_MADE_UP_H

#include "advice/advice.h"
#include "lib/testing.h"

#define PMD_RANGES 64
#define SWAP_ENTRY 0x1000
#define LINK (0x1000 | PW_BIT_PRESENT | PW_PATH_OPEN)

static unsigned int resident[PMD_RANGES], swapped;
static struct source source;
static struct captured captured = { &source, .parts_read = PARTS_OF_ADVICE };
static struct capture capture = { .at = &captured, .count = 1 };
static struct advice advice;

static int fetch(struct source *unused, unsigned int level, u64 va, unsigned int count,
		 struct table_batch *batch)
{
	struct pw_table *tables = table_batch_buffer(batch)->tables;

	for (unsigned int i = 0; i < count; i++, va += HUGE_BYTES) {
		unsigned int used = level == PW_PMD ? PMD_RANGES : 1;

		tables[i] = (struct pw_table){ .va = va, .link = LINK, .level = level };
		for (u64 slot = 0; slot < (level == PW_PTE ? resident[va / HUGE_BYTES] : used);
		     slot++)
			tables[i].entries[slot] = LINK;
		for (u64 slot = 0; level == PW_PTE && slot < swapped; slot++)
			tables[i].entries[PW_ENTRIES - 1 - slot] = SWAP_ENTRY;
	}
	return 0;
}

/* Adds an anonymous VMA above the last, with this many resident pages in each PMD range. */
static struct vma *add_vma(unsigned int pmd_ranges, unsigned int pages)
{
	static const struct source_ops ops = { .fetch = fetch };
	u64 start = source.vmas.count ? vector_last(&source.vmas)->end + HUGE_BYTES : 0;
	u64 end = start + pmd_ranges * HUGE_BYTES;
	struct vma vma = {
		.start = start, .end = end, .access = VMA_READ | VMA_WRITE, .name = "[anon]"
	};
	struct vma_profile *vma_profile = vector_add(&capture.profile.vmas);

	source.ops = &ops;
	source.facts = (struct pw_facts){ .levels = 4, .frame_mask = 0xffffff000 };
	source.facts.swap_kinds[0] = PW_SWAP_AREA;
	captured.thp.policy = (struct thp_policy){
		.release = LINUX_RELEASE(6, 12),
		.enabled = THP_ALWAYS,
		.max_ptes_none = 511,
		.free_frames = 1000,
	};
	vma_profile->vma = vma;
	for (u64 at = start; at < end && at < PMD_RANGES * HUGE_BYTES; at += HUGE_BYTES) {
		resident[at / HUGE_BYTES] = pages;
		capture.profile.usage.pages[PW_PTE] += pages;
		*vector_add(&vma_profile->pmd_ranges) = (struct pmd_range){
			.start = at,
			.end = at + HUGE_BYTES,
			.level = PW_PTE,
			.resident = pages,
		};
	}
	*vector_add(&captured.thp.vmas) =
		(struct thp_vma){ .start = start, .end = end, .flags = THP_ELIGIBLE };
	*vector_add(&source.vmas) = vma;
	return vector_last(&source.vmas);
}

/* Adds samples to one PMD range of the last VMA. */
static void add_samples(unsigned int pmd_range, enum event event, u64 samples)
{
	struct vma_profile *vma_profile = vector_last(&capture.profile.vmas);
	struct pmd_range_samples *range = vma_profile_range(
		vma_profile, vma_profile->vma.start + pmd_range * HUGE_BYTES, HUGE_BYTES);

	capture.profile.method = METHOD_PEBS;
	capture.profile.seconds = 1;
	capture.profile.events[event].period = BATCHES;
	range->samples[event] += samples;
	for (int batch = 0; batch < BATCHES; batch++)
		profile_add_misses(&capture.profile, range, event, batch, samples);
}

static const struct finding *advise(void)
{
	advice_free(&advice);
	REQUIRE(!advice_make(&capture, ADVICE_TO_SHOW, &advice));
	return advice.items.count ? &advice.items.at->finding : NULL;
}

/* Gives the first VMA and the machine any facts at all, as a recording may have. */
static void randomise(struct vma *vma)
{
	struct thp_vma *thp = captured.thp.vmas.at;
	struct thp_policy *policy = &captured.thp.policy;
	enum thp_mode *modes[] = { &policy->enabled, &policy->enabled_2m, &policy->shmem,
				   &policy->shmem_2m, &thp->mount_mode };

	for (size_t i = 0; i < ARRAY_SIZE(modes); i++)
		*modes[i] = lrand48() % THP_MODES;
	thp->mount = thp->mount_mode ? "/mnt" : NULL;
	thp->backing = lrand48() % BACKINGS;
	thp->flags = lrand48();
	policy->max_ptes_none = lrand48() % 512;
	policy->free_frames = lrand48() % 4;
	captured.thp.disabled = lrand48() % 4 == 0;
	vma->access = lrand48() % 16;
	vma->offset = lrand48() % 2 * PAGE_BYTES;
	resident[1] = lrand48() % 513;
	thp->hazards = lrand48() % 4 ? 0 : 1U << lrand48() % HAZARDS;
	captured.thp.pmd_ranges.count = 0;
	for (u64 at = lrand48() % 4 ? vma->end : vma->start; at < vma->end; at += HUGE_BYTES)
		*vector_add(&captured.thp.pmd_ranges) =
			(struct thp_pmd_range){ at, at + HUGE_BYTES, .shared = PW_ENTRIES };
	captured.thp.options_in_force = lrand48() % (1 << OPTIONS);
	captured.thp.options_lacking = lrand48() % 2 ? lrand48() : 0;
	captured.thp.options_overridden = lrand48() % 2 ? lrand48() : 0;
	source.runtimes.bits = lrand48() % 2 ? lrand48() : 0;
	vma->label = (struct vma_label){ .kind = lrand48() % VMA_KINDS, .text = "any" };
}

#endif
