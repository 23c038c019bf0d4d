// SPDX-License-Identifier: GPL-2.0-only
/* Accessed-bit estimates against a program's own count of its reads, and the ground truth. */
#include <math.h>
#include <signal.h>

#include "lib/emulator.h"
#include "lib/fixtures.h"
#include "lib/testing.h"

#define RUNS 5

/* Returns once it measures: on the debug kernel, its start takes longer than the measurement. */
static struct job start_tlb(pid_t pid)
{
	return job_await_measuring(
		job_start("exec pagewalk tlb %d --json -d 800 --method accessed-bit", pid));
}

static json_object *stop_tlb(struct job job)
{
	kill(job.pid, SIGINT);
	return parse_json(job_finish(job).out);
}

TEST(shares_and_rate_of_random_reads)
{
	double began, reads_a_second, walks_a_second;
	struct workload *load;
	json_object *json, *top;
	struct job job;
	u64 reads;

	NEEDS_GUEST();
	load = workload_start();
	pin_to_cpu(0);
	job = start_tlb(load->pid);
	began = clock_now();
	reads = workload_reads(load);
	sleep(5);
	reads_a_second = (workload_reads(load) - reads) / (clock_now() - began);
	json = stop_tlb(job);
	walks_a_second = sum_over_regions(json, load->hot, WORKLOAD_BYTES, "per_second") +
			 sum_over_regions(json, load->warm, WORKLOAD_BYTES, "per_second");
	TH_LOG("shares %.3f and %.3f; %.0f walks a second for %.0f reads",
	       sum_over_regions(json, load->hot, WORKLOAD_BYTES, "share"),
	       sum_over_regions(json, load->warm, WORKLOAD_BYTES, "share"), walks_a_second,
	       reads_a_second);
	EXPECT_WITHIN(sum_over_regions(json, load->hot, WORKLOAD_BYTES, "share"), 0.85, 0.95);
	EXPECT_WITHIN(sum_over_regions(json, load->warm, WORKLOAD_BYTES, "share"), 0.05, 0.15);
	EXPECT_EQ(0, sum_over_regions(json, load->idle, 2 * WORKLOAD_BYTES, "share") > 0);
	EXPECT_WITHIN(walks_a_second / reads_a_second, 1 / 1.5, 1.5);
	top = value_at(json, "regions.0");
	EXPECT_WITHIN(real_at(top, "per_second"), real_at(top, "per_second_low") + 1,
		      real_at(top, "per_second_high") - 1);
	EXPECT_EQ(NULL, value_at(event_of(json, "dtlb-load-misses"), "count"));
}

/* A 95% interval may miss, but hardly in most runs. Stalls can leave it with no upper end. */
TEST(intervals_hold_the_ground_truth)
{
	struct workload *load;
	int held = 0;

	NEEDS_EMULATOR();
	load = workload_start();
	pin_to_cpu(0);
	/* The first call is slow, as it looks up the root table. */
	truth_start(load->pid);
	for (int run = 0; run < RUNS; run++) {
		struct job job = start_tlb(load->pid);
		double seconds = -clock_now(), truth, low, high;
		json_object *placed;

		truth_start(load->pid);
		sleep(2);
		truth_stop();
		seconds += clock_now();
		placed = value_at(stop_tlb(job), "placed");
		truth = truth_total(TRUTH_ALL) / seconds;
		low = real_at(placed, "per_second_low");
		high = value_at(placed, "per_second_high") ? real_at(placed, "per_second_high") :
							     INFINITY;
		TH_LOG("%.2f to %.2f of the truth", low / truth, high / truth);
		held += low <= truth && truth <= high;
	}
	EXPECT_GT(held, RUNS / 2);
}

TEST_HARNESS_MAIN
