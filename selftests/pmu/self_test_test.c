// SPDX-License-Identifier: GPL-2.0-only
/* PMUs that mislead, or that pagewalk or the kernel does not know. Each guest emulates one. */
#include "lib/emulator.h"
#include "lib/testing.h"

#define CHECK(name) static void name(struct __test_metadata *_metadata)

static json_object *measure_on(int cpu, json_object **loads)
{
	json_object *json = measure_for(misser_start(TRUTH_LOADS, cpu).pid, 3, "");

	*loads = event_of(json, "dtlb-load-misses");
	return json;
}

static void expect_unavailable(struct __test_metadata *_metadata, json_object *json,
			       const char *reason)
{
	for (int i = 0; i < 3; i++) {
		json_object *event = json_object_array_get_idx(value_at(json, "events"), i);

		EXPECT_STREQ("unavailable", text_at(event, "status"));
		EXPECT_EQ(NULL, value_at(event, "count"));
		EXPECT_HAS(text_at(event, "reason"), reason);
	}
}

CHECK(filtered)
{
	json_object *loads, *json = measure_on(0, &loads);

	expect_unavailable(_metadata, json, "made 256 misses and the PMU counted 0");
	EXPECT_EQ(NULL, value_at(counter_of(json, "dtlb-load-walks-2m"), "count"));
	EXPECT_STREQ("accessed-bit", text_at(json, "method"));
	EXPECT_STREQ("/memfd:hot (deleted)", text_at(json, "regions.0.mapping"));
	EXPECT_EQ(2, length_at(json, "self_test.refused"));
	EXPECT_REFUSED(1, "hypervisor filters", "pagewalk tlb %d --method pebs", getpid());
	EXPECT_EQ(NULL, value_at(pagewalk("top"), "processes.0.misses_per_second"));
	EXPECT_HAS(output_of("pagewalk doctor -v"), "hypervisor filters");
	EXPECT_HAS(output_of("pagewalk doctor --self-test"), "Misses are not counted");
}

CHECK(without_addresses)
{
	struct misser misser = misser_start(TRUTH_LOADS, 0);
	json_object *json = measure_for(misser.pid, 3, ""),
		    *loads = event_of(json, "dtlb-load-misses");
	double hot = truth_in(TRUTH_LOADS, (u64)misser.hot, (u64)misser.hot + MISSER_BYTES);

	EXPECT_STREQ("counted", text_at(loads, "status"));
	EXPECT_EQ(truth_total(TRUTH_LOADS), count_at(loads, "count"));
	EXPECT_STREQ("pebs", text_at(json, "self_test.refused.0.method"));
	EXPECT_HAS(text_at(json, "self_test.refused.0.reason"), "no data address");
	/* Accessed bits place the count, and samples of code name the functions. */
	EXPECT_STREQ("accessed-bit", text_at(json, "method"));
	EXPECT_WITHIN(sum_over_regions(json, misser.hot, MISSER_BYTES, "per_second") *
			      real_at(json, "seconds") / hot,
		      0.75, 1.2);
	EXPECT_STREQ("miss_in", text_at(json, "functions.0.name"));
	json = measure_for(misser.pid, 1, "--method ip");
	EXPECT_EQ(0, count_at(event_of(json, "dtlb-load-misses"), "samples.unplaced"));
	EXPECT_REFUSED(1, "try --method ip", "pagewalk tlb %d --method pebs", getpid());
}

CHECK(filtered_on_the_e_cores)
{
	json_object *loads;

	measure_on(1, &loads);
	EXPECT_EQ(NULL, value_at(loads, "count"));
	EXPECT_HAS(text_at(loads, "reason"), "not counted on CPU 1: the self-test made");
	EXPECT_HAS(text_at(loads, "samples.reason"), "not sampled on CPU 1");
	measure_on(0, &loads);
	EXPECT_EQ(truth_total(TRUTH_LOADS), count_at(loads, "count"));
}

/* The first guess, the newest core's events, counts nothing on this one. */
CHECK(newer_than_the_table)
{
	json_object *loads, *json = measure_on(0, &loads), *core;

	EXPECT_EQ(truth_total(TRUTH_LOADS), count_at(loads, "count"));
	EXPECT_EQ(truth_total(TRUTH_FETCHES), count_at(event_of(json, "itlb-misses"), "count"));
	EXPECT_STREQ("/memfd:hot (deleted)", text_at(json, "regions.0.mapping"));
	EXPECT_HAS(text_at(counter_of(json, "dtlb-load-walks-4k"), "reason"), "kernel is too old");
	core = value_at(pagewalk("doctor"), "core_types.0");
	EXPECT_TRUE(json_object_get_boolean(value_at(core, "events_are_guessed")));
	EXPECT_HAS(text_at(core, "driver"), "generic_arch");
}

/* Meteor Lake on 6.1: one PMU for both types of core. */
CHECK(a_hybrid_that_the_kernel_does_not_know)
{
	json_object *loads;

	expect_unavailable(_metadata, measure_on(1, &loads), "kernel is too old");
}

/* With SMT, the sampler's event halves the counters, so the totals cannot stay pinned. */
CHECK(haswell)
{
	json_object *loads, *json = measure_on(0, &loads);

	EXPECT_STREQ("accessed-bit", text_at(json, "method"));
	EXPECT_EQ(truth_total(TRUTH_LOADS), count_at(loads, "count"));
	json = measure_for(misser_start(TRUTH_LOADS, 1).pid, 4, "--method pebs");
	loads = event_of(json, "dtlb-load-misses");
	EXPECT_STREQ("pebs", text_at(json, "method"));
	EXPECT_LT(300, count_at(loads, "samples.taken"));
	EXPECT_STREQ("/memfd:hot (deleted)", text_at(json, "regions.0.mapping"));
	EXPECT_WITHIN(real_at(loads, "estimate") / truth_total(TRUTH_LOADS), 0.6, 1.5);
}

/* Whether this kernel also lacks bpf_perf_event_read_value() depends on its stable release. */
CHECK(without_group_scheduling)
{
	json_object *loads, *json = measure_on(0, &loads);

	if (value_at(loads, "count")) {
		EXPECT_EQ(truth_total(TRUTH_LOADS), count_at(loads, "count"));
	} else {
		TH_LOG("this kernel lacks the helper");
		expect_unavailable(_metadata, json, "CONFIG_FAIR_GROUP_SCHED");
	}
	EXPECT_STREQ("counted", text_at(event_of(json, "page-faults"), "status"));
}

TEST(this_guests_pmu)
{
	static const struct {
		const char *pmu;
		void (*check)(struct __test_metadata *_metadata);
	} cases[] = {
		{ "ice-lake,filtered", filtered },
		{ "sapphire-rapids,no-address", without_addresses },
		{ "alder-lake,filtered=2", filtered_on_the_e_cores },
		{ "ice-lake,model=0xfe", newer_than_the_table },
		{ "alder-lake,model=0xaa", a_hybrid_that_the_kernel_does_not_know },
		{ "haswell", haswell },
		{ "ice-lake", without_group_scheduling },
	};
	const char *pmu = getenv("PAGEWALK_PMU") ?: "";
	size_t i = 0;

	NEEDS_EMULATOR();
	while (i < ARRAY_SIZE(cases) && strcmp(cases[i].pmu, pmu) != 0)
		i++;
	ASSERT_LT(i, ARRAY_SIZE(cases));
	cases[i].check(_metadata);
}

TEST_HARNESS_MAIN
