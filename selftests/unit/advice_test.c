// SPDX-License-Identifier: GPL-2.0-only
/* Advice for made-up tables, facts and misses: what no guest can easily be given. */
#include "unit/made_up.h"
#include "views/advice/text.h"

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
	EXPECT_HAS(advice_reason_text(&advice, advise(), REASON_NO_FRAMES),
		   "node 1 has 3 free 2M frames");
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
		randomise(vma);
		advise();
		vector_for_each(item, &advice.items) {
			const struct finding *finding = &item->finding;
			char *fix = advice_fix_text(&advice, finding, true);

			ASSERT_NE(NULL, fix);
			ASSERT_EQ(finding->action == ACTION_LEAVE, !strncmp(fix, "leave it", 8));
			ASSERT_GE(finding->runtime_switch.type == SWITCH_HUGETLB ?
					  finding->runtime_switch.pool_bytes :
					  HUGE_BYTES,
				  finding->cost.extra_bytes);
			free(fix);
		}
	}
	for (enum reason reason = 0; reason < REASONS; reason++)
		EXPECT_LT(0, strlen(advice_reason_text(&advice, advise(), reason)));
}

TEST_HARNESS_MAIN
