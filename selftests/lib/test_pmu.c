// SPDX-License-Identifier: GPL-2.0-only
#include "lib/test_pmu.h"

#include <fcntl.h>

#include "lib/machine.h"
#include "lib/tool.h"

static pid_t harness;

static __attribute__((constructor)) void remember_harness(void)
{
	harness = getpid();
}

static __attribute__((destructor)) void unload_at_the_end(void)
{
	if (getpid() == harness && getenv("PAGEWALK_TEST_PMU"))
		test_pmu_unload();
}

void test_pmu_load(void)
{
	if (access(PARAMETERS, F_OK))
		output_of(
			"insmod $MODULES/pmu/test_pmu.ko model=$PAGEWALK_TEST_PMU counters=%d overflow=0x$(grep -m1 ' perf_event_overflow$' /proc/kallsyms | cut -c-16)",
			plays("zen") ? 6 : 4);
}

/* The events of a process that was killed may hold it a little longer. */
void test_pmu_unload(void)
{
	WAIT_UNTIL(access(PARAMETERS, F_OK) || !run("rmmod test_pmu").status);
}

void inject_as(struct injection miss)
{
	int fd = open(TEST_PMU_INJECT, O_WRONLY);

	REQUIRE(write(fd, &miss, sizeof(miss)) == sizeof(miss));
	close(fd);
}

void inject(enum miss_kind kind, u64 count, const void *address, const void *ip)
{
	inject_as((struct injection){ count, (u64)address, (u64)ip, kind });
}
