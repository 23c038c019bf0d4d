// SPDX-License-Identifier: GPL-2.0-only
/* Another process's own pinned counters, as rr and KVM have, outlive a measurement. */
#include "lib/emulator.h"
#include "lib/testing.h"
#include "measure/pmu/pmu.h"

struct bystander {
	int counters;
	int dead;
	u64 looks;
};

/* It takes every counter of the CPU that can count its event. */
static struct bystander *start_bystander(int cpu)
{
	struct event_request request = { .event = EVENT_DTLB_LOAD, .is_own = true };
	struct bystander *bystander = shared_memory(sizeof(*bystander));
	struct reading reading;
	struct pmu pmu;
	int fds[16] = {};

	if (child_start())
		return bystander;
	pin_to_cpu(cpu);
	pmu_discover(&pmu);
	for (;; bystander->counters++) {
		int fd = pmu_open(&pmu, cpu, &request);

		REQUIRE(fd >= 0);
		if (read(fd, &reading, sizeof(reading)) <= 0)
			break;
		fds[bystander->counters] = fd;
	}
	child_ready();
	for (;; usleep(5000)) {
		for (int i = 0; i < bystander->counters; i++)
			bystander->dead += read(fds[i], &reading, sizeof(reading)) <= 0;
		__atomic_add_fetch(&bystander->looks, 1, __ATOMIC_RELEASE);
	}
}

static bool has_survived(struct bystander *bystander)
{
	u64 looks = __atomic_load_n(&bystander->looks, __ATOMIC_ACQUIRE);

	WAIT_UNTIL(__atomic_load_n(&bystander->looks, __ATOMIC_ACQUIRE) > looks + 1);
	return bystander->counters > 1 && !bystander->dead;
}

static void expect_true_if_counted(struct __test_metadata *_metadata, json_object *json)
{
	json_object *event = event_of(json, "dtlb-load-misses");
	u64 truth = truth_total(emulates("zen") ? TRUTH_LOADS | TRUTH_STORES : TRUTH_LOADS);

	TH_LOG("the total is %s", text_at(event, "status"));
	if (value_at(event, "reason"))
		return;
	EXPECT_STREQ("counted", text_at(event, "status"));
	EXPECT_EQ(truth, count_at(event, "count"));
}

TEST(pinned_counters_survive_tlb_top_and_doctor)
{
	struct bystander *beside, *elsewhere;
	struct misser misser;
	json_object *json;

	NEEDS_EMULATOR();
	misser = misser_start(TRUTH_LOADS, 0);
	elsewhere = start_bystander(1);
	json = measure_for(misser.pid, 0.5, "");
	expect_true_if_counted(_metadata, json);
	EXPECT_STREQ("counted", text_at(event_of(json, "dtlb-load-misses"), "status"));
	EXPECT_TRUE(has_survived(elsewhere));

	beside = start_bystander(0);
	expect_true_if_counted(_metadata, measure_for(misser.pid, 0.5, ""));
	EXPECT_TRUE(has_survived(beside));
	child_end(misser.pid);
	pagewalk("top --interval 0.2");
	EXPECT_TRUE(has_survived(beside) && has_survived(elsewhere));
	pagewalk("doctor");
	EXPECT_TRUE(has_survived(beside) && has_survived(elsewhere));
}

TEST_HARNESS_MAIN
