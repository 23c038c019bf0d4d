// SPDX-License-Identifier: GPL-2.0-only
/* What is reported when some of the counters fail. */
#include <bpf/libbpf.h>

#include "lib/testing.h"
#include "measure/pmu/counters.h"
#include "views/tlb/tlb.h"

#include "misses.skel.h"

TEST(totals_that_cannot_be_read_are_not_zero)
{
	struct programs_plan plan = { .selector = &(struct selector){ .process.pid = getpid() } };
	struct profile before = {}, after = {};
	struct programs *programs;
	struct counters *counters;
	struct pmu pmu;

	NEEDS_ROOT();
	pmu_discover(&pmu);
	programs = programs_load(&pmu, &plan);
	ASSERT_NE(NULL, programs);
	counters = counters_start(programs, METHOD_NONE, false);
	map_small(MIB);
	counters_stop(counters);
	counters_read(counters, false, &before);
	EXPECT_LE(256, before.events[EVENT_FAULTS].count.value);
	dup2(open("/dev/null", O_RDONLY), bpf_map__fd(programs->bpf->maps.totals));
	counters_read(counters, false, &after);
	EXPECT_EQ(COUNT_UNAVAILABLE, after.events[EVENT_FAULTS].count.status);
	EXPECT_HAS(after.events[EVENT_FAULTS].reason, "cannot read the counts");
}

/* CPUID is faked; the kernel's side is checked against its own BTF. */
TEST(shootdowns_are_lower_bounds_with_invlpgb)
{
	struct programs_plan plan = { .selector = &(struct selector){ .process.pid = getpid() },
				      .counts_only = true };
	json_object *json = json_new_object();
	struct profile profile = {};
	struct pmu pmu;
	bool kernel_can;

	NEEDS_ROOT();
	kernel_can =
		!run("bpftool btf dump file /sys/kernel/btf/vmlinux | grep -c \"'global_asid'\"")
			 .status;
	pmu_discover(&pmu);
	pmu.cpu.has_invlpgb = true;
	counters_read(counters_start(alloc_or_die(programs_load(&pmu, &plan)), METHOD_NONE, true),
		      false, &profile);
	TH_LOG("this kernel %s use INVLPGB", kernel_can ? "can" : "cannot");
	EXPECT_EQ(kernel_can, profile.lacks_broadcast_flushes);
	profile.has_flushes = true;
	tlb_put_events(json, &profile);
	EXPECT_EQ(kernel_can,
		  json_object_get_boolean(value_at(json, "flushes.shootdowns_are_lower_bounds")));
}

TEST_HARNESS_MAIN
