// SPDX-License-Identifier: GPL-2.0-only
/* Advice for made-up tables, facts and misses: what no guest can easily be given. */
#include <math.h>

#include "advice/advice.h"
#include "views/advice/text.h"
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

TEST(ranked_by_misses_saved_for_each_byte)
{
	static const struct {
		unsigned int pages;
		u64 samples;
	} ranges[] = {
		{ .pages = 300, .samples = 500 }, { .pages = 512, .samples = 400 },
		{ .pages = 512, .samples = 180 }, { .pages = 100, .samples = 5000 },
		{ .pages = 512, .samples = 300 },
	};
	static const int order[] = { 1, 4, 0, 2, 3 };

	for (size_t i = 0; i < ARRAY_SIZE(ranges); i++) {
		add_vma(4, ranges[i].pages);
		for (int pmd_range = 0; pmd_range < 4; pmd_range++)
			add_samples(pmd_range, EVENT_DTLB_LOAD, ranges[i].samples);
	}
	advise();
	ASSERT_EQ(ARRAY_SIZE(order), advice.items.count);
	for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
		EXPECT_EQ(order[i], advice.items.at[i].finding.vma - source.vmas.at);
		EXPECT_EQ(order[i] != 3, finding_is_recommended(&advice.items.at[i].finding));
	}
}

TEST(a_pmd_range_is_not_cold_for_having_no_sample)
{
	add_vma(60, 512);
	for (int pmd_range = 0; pmd_range < 60; pmd_range += 4)
		add_samples(pmd_range, EVENT_DTLB_LOAD, 1);
	EXPECT_TRUE(finding_is_recommended(advise()));
	EXPECT_EQ(1, advice.items.count);
}

TEST(fragmentation_goes_by_the_node_of_the_pages)
{
	struct node_span *span = vector_add(&captured.nodes.spans);

	add_vma(4, 512);
	captured.nodes.nodes = 2;
	*vector_add(&captured.nodes.online) = (struct numa_node){ .id = 0, .free_frames = 997 };
	*vector_add(&captured.nodes.online) = (struct numa_node){ .id = 1, .free_frames = 3 };
	*span = (struct node_span){ .end = GIB, .node = 0 };
	EXPECT_EQ(WHY(PENDING), advise()->reasons);
	span->node = 1;
	EXPECT_EQ(WHY(NO_FRAMES), advise()->reasons);
	EXPECT_HAS(advice_reason_text(&advice, REASON_NO_FRAMES), "node 1 has 3 free 2M frames");
}

TEST(an_idle_process_is_all_cold)
{
	add_vma(4, 512);
	add_samples(0, EVENT_DTLB_LOAD, 0);
	EXPECT_TRUE(advise()->is_cold);
	EXPECT_EQ(0, advise()->cost.share);
}

TEST(instruction_addresses_say_nothing_of_data)
{
	add_vma(4, 512);
	add_vma(1, 512)->access |= VMA_EXEC;
	add_samples(0, EVENT_DTLB_LOAD, 900);
	add_samples(0, EVENT_ITLB, 100);
	capture.profile.method = METHOD_IP;
	advise();
	EXPECT_TRUE(finding_is_recommended(&advice.items.at[0].finding) &&
		    isnan(advice.items.at[0].finding.cost.share));
	EXPECT_WITHIN(advice.items.at[1].finding.cost.share, 0.099, 0.101);
}

TEST(code_is_not_cold_where_the_itlb_was_not_sampled)
{
	add_vma(4, 512)->access |= VMA_EXEC;
	add_vma(1, 100);
	add_samples(0, EVENT_DTLB_LOAD, 900);
	EXPECT_TRUE(finding_is_recommended(advise()) && isnan(advise()->cost.share));
}

TEST(pages_in_swap_are_in_the_cost)
{
	add_vma(1, 400);
	swapped = 100;
	captured.thp.policy.max_ptes_none = 12;
	captured.thp.policy.max_ptes_swap = 64;
	EXPECT_EQ(WHY(MAX_SWAP), advise()->reasons);
	EXPECT_EQ(112 * PAGE_BYTES, advise()->cost.extra_bytes);
}

TEST(a_kernel_without_thp)
{
	add_vma(4, 512);
	captured.thp.policy = (struct thp_policy){};
	EXPECT_EQ(WHY(NO_THP), advise()->reasons);
	EXPECT_HAS(advice_fix_text(&advice, advise(), true), "MAP_HUGETLB");
}

TEST(the_prctl_that_spares_advised_memory)
{
	add_vma(4, 512);
	captured.thp.policy.release = LINUX_RELEASE(6, 18);
	captured.thp.vmas.at[0].flags = 0;
	EXPECT_EQ(CAUSE_OPTED_OUT, thp_reason_cause(thp_first_reason(advise()->reasons)));
	EXPECT_HAS(advice_fix_text(&advice, advise(), true),
		   "madvise(0x0, 0x800000, MADV_HUGEPAGE)");
}

TEST(thousands_of_stacks_are_one_finding)
{
	for (int i = 0; i < 4000; i++) {
		const struct vma *stack = add_vma(1, 0);

		captured.thp.vmas.at[i].flags |= THP_STACK;
		*vector_add(&captured.thp.pmd_ranges) = (struct thp_pmd_range){
			.start = stack->start,
			.end = stack->end,
			.unused = 500,
		};
	}
	advise();
	EXPECT_EQ(0, advice.items.count);
	/* The fixture puts an empty table where each huge page would be. */
	ASSERT_EQ(2, advice.waste.count);
	EXPECT_EQ(WASTE_EMPTY_TABLES, advice.waste.at[1].kind);
	EXPECT_EQ(4000, advice.waste.at->vmas);
	EXPECT_EQ(PAGE_BYTES * 4000 * 500, advice.waste.at->wasted_bytes);
}

/* For a process that exits after its first GiB has been walked. */
static int fetch_and_exit(struct source *from, unsigned int level, u64 va, unsigned int count,
			  struct table_batch *batch)
{
	if (va >= GIB)
		return fail("it has exited");
	fetch(from, level, va, count, batch);
	if (level == PW_PUD)
		batch->buffer->tables->entries[1] = LINK;
	return 0;
}

TEST(a_process_that_exits_takes_no_shared_page_with_it)
{
	static const struct source_ops ops = { .fetch = fetch_and_exit };
	struct source *leaver = zalloc(1, sizeof(*leaver));

	add_vma(1, 1);
	*leaver = (struct source){ &ops, .facts = source.facts, .fd = -1 };
	capture.at = (struct captured[]){
		{ leaver, .is_optional = true, .parts_read = PARTS_OF_ADVICE }, captured, captured
	};
	capture.count = 3;
	advise();
	EXPECT_EQ(2, advice.processes.count);
	EXPECT_EQ(PAGE_BYTES, usage_resident_bytes(&advice.usage));
}

/* A recording's facts may be anything. */
TEST(every_set_of_facts_has_a_fix_and_a_reason)
{
	struct vma *vma = add_vma(3, 0);

	for (int round = 0; round < 20000; round++) {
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
		captured.thp.options_in_force = lrand48() % (1 << OPTIONS);
		source.runtimes.bits = round % 2 ? lrand48() : 0;
		vma->label = (struct vma_label){ .kind = lrand48() % VMA_KINDS, .text = "any" };
		advise();
		vector_for_each(item, &advice.items) {
			const struct finding *finding = &item->finding;
			char *fix = advice_fix_text(&advice, finding, true);

			ASSERT_NE(NULL, fix);
			ASSERT_EQ(finding->action == ACTION_LEAVE, !strncmp(fix, "leave it", 8));
			/* A hugetlb pool must hold all three PMD ranges. */
			ASSERT_GE((finding->runtime_switch.type == SWITCH_HUGETLB ? 3 : 1) *
					  HUGE_BYTES,
				  finding->cost.extra_bytes);
			free(fix);
		}
	}
	for (enum reason reason = 0; reason < REASONS; reason++)
		EXPECT_LT(0, strlen(advice_reason_text(&advice, reason)));
}

TEST_HARNESS_MAIN
