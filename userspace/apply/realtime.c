// SPDX-License-Identifier: GPL-2.0-only
#include "apply/madvise.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <sched.h>
#include <stdlib.h>

#include "pagetable/bpf_load.h"
#include "pagetable/source.h"
#include "realtime.skel.h"
#include "util/files.h"

/*
 * A CPU is kept if a real-time task has it at every look. With throttling, it may be in the 50 ms
 * of each second that others get, so only the checks that follow are sure to find it.
 */
#define LOOKS 10
#define MICROSECONDS_APART 4000

/* Returns the PID of the real-time task that is on the CPU now, or 0. */
static pid_t look_at(const struct realtime_bpf *bpf, int cpu)
{
	LIBBPF_OPTS(bpf_test_run_opts, there, .flags = BPF_F_TEST_RUN_ON_CPU, .cpu = cpu);

	if (cpu == sched_getcpu() ||
	    bpf_prog_test_run_opts(bpf->progs.find_realtime.prog_fd, &there))
		return 0;
	return there.retval;
}

static pid_t keeper_of(const struct realtime_bpf *bpf, int cpu)
{
	pid_t keeper = look_at(bpf, cpu);

	for (int i = 1; keeper && i < LOOKS; i++) {
		usleep(MICROSECONDS_APART);
		keeper = look_at(bpf, cpu);
	}
	return keeper;
}

static bool is_throttled(void)
{
	char runtime[24], period[24];

	file_read_or_empty(runtime, sizeof(runtime), "/proc/sys/kernel/sched_rt_runtime_us");
	file_read_or_empty(period, sizeof(period), "/proc/sys/kernel/sched_rt_period_us");
	/* -1 turns it off. */
	return strtoull(runtime, NULL, 10) < strtoull(period, NULL, 10);
}

int realtime_check_cpus(bool allows_stalls)
{
	static struct realtime_bpf *bpf;
	bool stalls_end = is_throttled();

	if (allows_stalls && stalls_end)
		return 0;
	bpf = bpf ?: realtime_bpf__open_and_load();
	if (!bpf)
		return bpf_fail_to_load(errno);
	for (int cpu = 0, cpus = libbpf_num_possible_cpus(); cpu < cpus; cpu++) {
		pid_t keeper = keeper_of(bpf, cpu);

		if (keeper)
			return fail(
				"a real-time thread of process %d keeps CPU %d, and %s", keeper,
				cpu,
				stalls_end ?
					"each collapse can stall the target for a second; add --allow-realtime to go ahead" :
					"with kernel.sched_rt_runtime_us off, a collapse can freeze the target until that thread stops");
	}
	return 0;
}
