// SPDX-License-Identifier: GPL-2.0-only
/*
 * How much "pagewalk tlb" slows a program that reads at random. The tool is stopped
 * and continued in short turns, so that the machine's drift falls on both sides alike.
 */
#include <signal.h>

#include "lib/machine.h"
#include "lib/scenes.h"
#include "lib/timing.h"
#include "lib/tool.h"

#define PAIRS 40
#define TURN_MICROSECONDS 300000

static double read_rate(const struct workload *load)
{
	u64 reads = workload_reads(load);
	double began = now();

	usleep(TURN_MICROSECONDS);
	return (workload_reads(load) - reads) / (now() - began);
}

int main(void)
{
	struct workload *load = workload_start();
	double slowdowns[PAIRS];
	struct job job;

	pin_to_cpu(0);
	job = job_start("exec pagewalk tlb %d --json --duration 1000", load->pid);
	job_await_measuring(job);
	for (int i = 0; i < PAIRS; i++) {
		double measured = read_rate(load);

		kill(job.pid, SIGSTOP);
		slowdowns[i] = 100 * (1 - measured / read_rate(load));
		kill(job.pid, SIGCONT);
	}
	kill(job.pid, SIGINT);
	printf("Random reads of 512 MiB, %s, by %s: slowed by %.1f%% (goal: under 3)",
	       getenv("PAGEWALK_ACCELERATOR") ?: "native",
	       text_at(parse_json(job_finish(job).out), "method"), quantile(slowdowns, PAIRS, 0.5));
	printf("; quartiles %.1f%% and %.1f%%\n", quantile(slowdowns, PAIRS, 0.25),
	       quantile(slowdowns, PAIRS, 0.75));
	return 0;
}
