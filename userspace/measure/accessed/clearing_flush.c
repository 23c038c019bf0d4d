// SPDX-License-Identifier: GPL-2.0-only
/*
 * Flushes other processes' TLB entries without the module, and without touching them. A CPU
 * without PCID is flushed by any switch of mm. With PCID, choose_new_asid() hands out a CPU's few
 * ASIDs in turn, and an mm that has lost its own is flushed when it next runs there. So it is
 * enough that so many new processes run on each CPU.
 */
#include "measure/accessed/clearing.h"

#include <sched.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "proc/cpu.h"

#define TLB_NR_DYN_ASIDS 6
#define MAX_CPUS 8192
/* In seconds. A real-time task may never give up its CPU. */
#define PATIENCE 5

struct cpus {
	cpu_set_t set[MAX_CPUS / CPU_SETSIZE];
};

static void add_cpus_of(pid_t thread, void *data)
{
	struct cpus *all = data, own;

	if (!sched_getaffinity(thread, sizeof(own), own.set))
		CPU_OR_S(sizeof(own), all->set, all->set, own.set);
}

/* sched_setaffinity() returns on the new CPU. */
static bool visit(const struct cpus *cpus)
{
	bool reached_all = true;

	for (int cpu = 0; cpu < MAX_CPUS; cpu++) {
		struct cpus one;

		if (!CPU_ISSET_S(cpu, sizeof(*cpus), cpus->set))
			continue;
		CPU_ZERO_S(sizeof(one), one.set);
		CPU_SET_S(cpu, sizeof(one), one.set);
		reached_all &= !sched_setaffinity(0, sizeof(one), one.set);
	}
	return reached_all;
}

static bool has_visited(pid_t visitor, double deadline)
{
	struct cpus ours = {};
	int status = 1;

	if (visitor < 0)
		return false;
	while (!waitpid(visitor, &status, WNOHANG)) {
		if (clock_now() > deadline) {
			/* It has to run in order to die. */
			kill(visitor, SIGKILL);
			add_cpus_of(0, &ours);
			sched_setaffinity(visitor, sizeof(ours), ours.set);
			return false;
		}
		usleep(500);
	}
	return !status;
}

int clearing_flush_by_switches(struct clearing *clearing, const struct sources *sources)
{
	double deadline = clock_now() + PATIENCE;
	pid_t visitors[TLB_NR_DYN_ASIDS];
	struct cpus cpus = {};

	vector_for_each(source, sources) {
		add_cpus_of((*source)->process.pid, &cpus);
		if (proc_is_ours())
			process_for_each_thread(&(*source)->process, add_cpus_of, &cpus);
	}
	for (int i = 0; i < TLB_NR_DYN_ASIDS; i++) {
		visitors[i] = fork();
		if (!visitors[i])
			_exit(!visit(&cpus));
	}
	if (cpu_identify().has_invlpgb)
		clearing->why_unflushed =
			"from Linux 6.15, this CPU keeps the entries of a process that runs on four CPUs or more";
	for (int i = 0; i < TLB_NR_DYN_ASIDS; i++) {
		if (!has_visited(visitors[i], deadline))
			clearing->why_unflushed =
				"pagewalk could not run on every CPU of the target";
	}
	return 0;
}
