// SPDX-License-Identifier: GPL-2.0-only
/* Stores, fetches, page sizes, the ip method, intervals and recordings, on the real drivers. */
#include "lib/emulator.h"
#include "lib/testing.h"

/* Twice the 95% interval, so that this does not fail one time in twenty. */
static void expect_near_truth(struct __test_metadata *_metadata, json_object *region,
			      enum truth_kinds kinds)
{
	double truth = (double)truth_in(kinds, address_at(region, "start"),
					address_at(region, "end")) /
		       truth_total(kinds);
	double share = real_at(region, "share");

	EXPECT_WITHIN(truth, 2 * real_at(region, "share_low") - share - 0.005,
		      2 * real_at(region, "share_high") - share + 0.005);
}

static void expect_kind(struct __test_metadata *_metadata, enum truth_kinds kind, const char *event)
{
	struct misser misser = misser_start(kind, 1);
	json_object *json = measure_for(misser.pid, 4, string_format("--event %s", event));

	EXPECT_STREQ(expected_method(), text_at(json, "method"));
	EXPECT_LT(40, count_at(event_of(json, event), "samples.taken"));
	EXPECT_STREQ("/memfd:hot (deleted)", text_at(json, "regions.0.mapping"));
	EXPECT_EQ(MISSER_BYTES / PAGE_BYTES, count_at(json, "regions.0.pages.4K"));
	expect_near_truth(_metadata, value_at(json, "regions.0"), kind);
	EXPECT_WITHIN(real_at(json, "placed.per_second") * real_at(json, "seconds") /
			      truth_total(kind),
		      0.95, 1.05);
}

/* Zen counts them with the loads, but IBS tells them apart. */
TEST(store_misses_are_attributed_to_their_addresses)
{
	NEEDS_EMULATOR();
	expect_kind(_metadata, TRUTH_STORES, "dtlb-store-misses");
}

TEST(fetch_misses_are_attributed_to_their_addresses)
{
	NEEDS_EMULATOR();
	expect_kind(_metadata, TRUTH_FETCHES, "itlb-misses");
}

TEST(the_ip_method_ranks_the_code)
{
	json_object *json;

	NEEDS_EMULATOR();
	json = measure_for(misser_start(TRUTH_LOADS, 0).pid, 1, "--method ip");
	EXPECT_STREQ("ip", text_at(json, "method"));
	EXPECT_HAS(text_at(json, "regions.0.mapping"), "samples_test");
	EXPECT_WITHIN(real_at(json, "regions.0.share"), 0.95, 1);
	EXPECT_STREQ("miss_in", text_at(json, "functions.0.name"));
}

/* A child that reads two ranges alternately. */
static pid_t start_reader(char *first, size_t first_size, unsigned int first_count, char *second,
			  size_t second_size, unsigned int second_count)
{
	pid_t pid = child_start();

	if (pid)
		return pid;
	pin_to_cpu(0);
	child_ready();
	for (;;) {
		miss_in(first, first_size, TRUTH_LOADS, first_count);
		miss_in(second, second_size, TRUTH_LOADS, second_count);
	}
}

/* 4 GiB in 2M pages, twice what the emulator's TLB holds: all of it the huge zero page. */
static char *map_huge_zeros(void)
{
	char *start = map_anonymous(4 * GIB);

	REQUIRE(!madvise(start, 4 * GIB, MADV_HUGEPAGE));
	return start;
}

TEST(walks_by_size_and_walk_cycles_are_counted_with_their_totals)
{
	json_object *json, *cycles;
	double huge, walk_cycles;
	char *start;

	NEEDS_EMULATOR();
	start = map_huge_zeros();
	json = measure_for(start_reader(start, 4 * GIB, 20, map_small(64 * MIB), 64 * MIB, 30), 5,
			   "");
	huge = truth_in(TRUTH_LOADS, (u64)start, (u64)start + 4 * GIB);
	EXPECT_WITHIN(huge / truth_total(TRUTH_LOADS), 0.2, 0.5);
	EXPECT_WITHIN(real_at(json, "walk_size_share.2M") * truth_total(TRUTH_LOADS) / huge, 0.85,
		      1.15);
	EXPECT_STREQ("partial", text_at(counter_of(json, "dtlb-load-walks-2m"), "status"));
	EXPECT_WITHIN(real_at(counter_of(json, "dtlb-load-walks-2m"), "running"), 0.002, 0.15);
	cycles = counter_of(json, "dtlb-load-walk-cycles");
	if (emulates("zen") || emulates("skylake")) {
		EXPECT_EQ(NULL, value_at(json, "walk_cycle_share.load"));
		EXPECT_HAS(text_at(cycles, "reason"),
			   emulates("zen") ? "no such event" : "nmi_watchdog");
		return;
	}
	/* The emulator derives cycles from the clock, 8 for each instruction. */
	walk_cycles = CYCLES_PER_WALK * truth_total(TRUTH_LOADS);
	EXPECT_WITHIN(real_at(json, "walk_cycle_share.load") * 8 *
			      count_at(counter_of(json, "instructions"), "count") / walk_cycles,
		      0.5, 2);
	EXPECT_WITHIN(real_at(cycles, "running"), 0.01,
		      real_at(counter_of(json, "cycles"), "running"));
}

TEST(a_hot_part_of_a_large_mapping_and_its_recording)
{
	char *file = scratch("recording"), *start;
	json_object *json;
	struct job job;
	u64 slack;
	pid_t pid;

	NEEDS_EMULATOR();
	start = map_small(256 * MIB);
	pid = start_reader(start + 64 * MIB, 32 * MIB, 95, start, 256 * MIB, 5);
	job = measuring_start(pid, "record %d -d 800 -o %s", pid, file);
	sleep(emulates("zen") ? 8 : 3);
	measuring_finish(pid, job);
	json = pagewalk("tlb %s", file);
	EXPECT_STREQ(expected_method(), text_at(json, "method"));
	/* IBS has some ten samples for each 2M of it, so may put an edge a little off. */
	slack = emulates("zen") ? 4 * MIB : 0;
	EXPECT_WITHIN(address_at(json, "regions.0.start") - (u64)start, 64 * MIB - slack,
		      64 * MIB + slack);
	EXPECT_WITHIN(address_at(json, "regions.0.end") - (u64)start, 96 * MIB - slack,
		      96 * MIB + slack);
	expect_near_truth(_metadata, value_at(json, "regions.0"), TRUTH_ALL);
	EXPECT_EQ(truth_total(emulates("zen") ? TRUTH_LOADS | TRUTH_STORES : TRUTH_LOADS),
		  count_at(event_of(json, "dtlb-load-misses"), "count"));
	EXPECT_STREQ("miss_in", text_at(json, "functions.0.name"));
	EXPECT_HAS(output_of("pagewalk tlb -v %s", file), "The samplers were multiplexed");
}

TEST(intervals_add_up_to_the_whole)
{
	json_object *json;
	u64 sum = 0, whole;

	NEEDS_EMULATOR();
	json = measure_for(misser_start(TRUTH_LOADS, 0).pid, 2, "--interval 0.2");
	for_each_row(row, json, "intervals")
		sum += count_at(event_of(row, "dtlb-load-misses"), "count");
	whole = count_at(event_of(json, "dtlb-load-misses"), "count");
	EXPECT_WITHIN(sum, 0.6 * whole, whole);
}

/* A million reads of 128 MiB, a sixteenth of which the TLB holds. */
TEST(a_command_in_a_pid_namespace)
{
	json_object *json;

	NEEDS_EMULATOR();
	json = parse_json(
		output_of("unshare --pid --fork --mount-proc pagewalk tlb -J -- %s --miss",
			  realpath("/proc/self/exe", NULL)));
	EXPECT_EQ(2, count_at(json, "pid"));
	EXPECT_WITHIN(count_at(event_of(json, "dtlb-load-misses"), "count"), 0.85e6, 1.1e6);
}

int main(int argc, char **argv)
{
	if (argc > 1 && !strcmp(argv[1], "--miss")) {
		miss_in(map_small(MISSER_BYTES), MISSER_BYTES, TRUTH_LOADS, 1000000);
		return 0;
	}
	return test_harness_run(argc, argv);
}
