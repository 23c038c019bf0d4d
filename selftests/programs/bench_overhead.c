// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: bench_overhead [--pause | --stalls | --stacks | WORK] [PAIRS]
 *
 * How much "pagewalk tlb" slows its target. Short phases with and without the tool
 * alternate, so that the machine's drift falls on both sides alike. With --pause
 * the tool is only stopped between its phases, and its BPF programs stay attached.
 * WORK runs only the worst cases that have it in their name. --stalls times that command.
 * --stacks times that option, against "tlb" without it.
 *
 * Wall-clock time includes every cost, but needs a quiet machine. The target's CPU
 * time is steadier under load, and leaves out any waiting that the tool causes.
 */
#include <bpf/bpf.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>

#include "lib/child.h"
#include "lib/fixtures.h"
#include "lib/machine.h"
#include "lib/memory.h"
#include "lib/timing.h"
#include "lib/tool.h"

#define MAX_PAIRS 40
#define PHASE_MICROSECONDS 300000
#define SCATTERED_RANGES 64

enum {
	WALL,
	CPU,
	CLOCKS
};

struct target {
	pid_t pid;
	pid_t partner; /* another process that adds to the steps, or 0 */
	u64 *steps; /* NULL for Redis, which counts its commands */
};

static const char *command = "tlb";
static const char *baseline; /* the command of the other phases, or NULL */
static bool pauses;
static int pairs = MAX_PAIRS;

static double cpu_seconds_of(pid_t pid)
{
	struct timespec time = {};
	clockid_t clock;

	REQUIRE(!pid || (!clock_getcpuclockid(pid, &clock) && !clock_gettime(clock, &time)));
	return time.tv_sec + time.tv_nsec / 1e9;
}

static u64 read_clocks(const struct target *target, double *seconds)
{
	u64 steps = target->steps ?
			    __atomic_load_n(target->steps, __ATOMIC_RELAXED) :
			    number_after(output_of("redis-cli -s %s info", scratch("redis")),
					 "total_commands_processed:");

	seconds[WALL] = clock_now();
	seconds[CPU] = cpu_seconds_of(target->pid) + cpu_seconds_of(target->partner);
	return steps;
}

static void time_a_step(const struct target *target, double *nanoseconds)
{
	double began[CLOCKS], ended[CLOCKS];
	u64 before = read_clocks(target, began), steps = 0;

	/* On a busy machine the target may not run for a whole phase. */
	while (!steps) {
		usleep(PHASE_MICROSECONDS);
		steps = read_clocks(target, ended) - before;
	}
	for (int clock = 0; clock < CLOCKS; clock++)
		nanoseconds[clock] = 1e9 * (ended[clock] - began[clock]) / steps;
}

static struct job start_tool(const char *words, pid_t pid)
{
	return job_await_measuring(
		job_start("exec pagewalk %s %d --json --duration 1000", words, pid));
}

/* Returns the method that it used. */
static const char *end_tool(struct job job)
{
	json_object *json;

	kill(job.pid, SIGINT);
	kill(job.pid, SIGCONT);
	json = parse_json(job_finish(job).out);
	return strcmp(command, "tlb") ? command : text_at(json, "method");
}

static void print_slowdown(const char *clock, const double *measured, double *alone)
{
	double slowdowns[MAX_PAIRS], costs[MAX_PAIRS];

	for (int i = 0; i < pairs; i++) {
		slowdowns[i] = 100 * (1 - alone[i] / measured[i]);
		costs[i] = measured[i] - alone[i];
	}
	printf("  in %s time, slowed by %.1f%%", clock, quantile(slowdowns, pairs, 0.5));
	printf(" (quartiles %.1f and %.1f), %.1f ns on %.0f ns\n", quantile(slowdowns, pairs, 0.25),
	       quantile(slowdowns, pairs, 0.75), quantile(costs, pairs, 0.5),
	       quantile(alone, pairs, 0.5));
}

static void compare(const char *work, const struct target *target)
{
	double measured[CLOCKS][MAX_PAIRS], alone[CLOCKS][MAX_PAIRS];
	const char *method = NULL;
	struct job job;

	for (int i = 0; i < pairs; i++) {
		double with[CLOCKS], without[CLOCKS];

		if (pauses && i)
			kill(job.pid, SIGCONT);
		else
			job = start_tool(command, target->pid);
		time_a_step(target, with);
		if (pauses && i < pairs - 1)
			kill(job.pid, SIGSTOP);
		else
			method = end_tool(job);
		if (baseline)
			job = start_tool(baseline, target->pid);
		time_a_step(target, without);
		if (baseline)
			end_tool(job);
		for (int clock = 0; clock < CLOCKS; clock++) {
			measured[clock][i] = with[clock];
			alone[clock][i] = without[clock];
		}
	}
	printf("%s, %s, method %s:\n", work, getenv("PAGEWALK_ACCELERATOR") ?: "native", method);
	print_slowdown("wall-clock", measured[WALL], alone[WALL]);
	print_slowdown("CPU", measured[CPU], alone[CPU]);
}

/* What the tracepoint itself costs, which no program on it can avoid. */
static void compare_empty_program(const struct target *target)
{
	const struct bpf_insn return_0[] = { { .code = BPF_ALU64 | BPF_MOV | BPF_K },
					     { .code = BPF_JMP | BPF_EXIT } };
	int program = bpf_prog_load(BPF_PROG_TYPE_RAW_TRACEPOINT, NULL, "GPL", return_0,
				    ARRAY_SIZE(return_0), NULL);
	double measured[MAX_PAIRS], alone[MAX_PAIRS];

	for (int i = 0; i < pairs; i++) {
		int link = bpf_raw_tracepoint_open("page_fault_user", program);
		double times[CLOCKS];

		REQUIRE(link >= 0);
		time_a_step(target, times);
		measured[i] = times[WALL];
		close(link);
		time_a_step(target, times);
		alone[i] = times[WALL];
	}
	close(program);
	puts("The same under an empty BPF program on page_fault_user, and no tool:");
	print_slowdown("wall-clock", measured, alone);
}

static void fault_in_order(struct target *target)
{
	char *pages = map_small(MIB);

	child_ready();
	for (;; __atomic_fetch_add(target->steps, MIB / PAGE_BYTES, __ATOMIC_RELAXED)) {
		madvise(pages, MIB, MADV_DONTNEED);
		write_pages(pages, MIB);
	}
}

/* No two faults in a row are in the same PMD range. */
static void fault_scattered(struct target *target)
{
	size_t bytes = SCATTERED_RANGES * HUGE_BYTES, faults = 16 * SCATTERED_RANGES;
	char *pages = map_anonymous(bytes);

	madvise(pages, bytes, MADV_NOHUGEPAGE);
	child_ready();
	for (;; __atomic_fetch_add(target->steps, faults, __ATOMIC_RELAXED)) {
		madvise(pages, bytes, MADV_DONTNEED);
		for (size_t i = 0; i < faults; i++) {
			size_t range = i % SCATTERED_RANGES, page = i / SCATTERED_RANGES;

			pages[range * HUGE_BYTES + page * PAGE_BYTES] = 1;
		}
	}
}

static void map_and_fault(struct target *target)
{
	child_ready();
	for (;; __atomic_fetch_add(target->steps, 1, __ATOMIC_RELAXED)) {
		char *page = mmap(NULL, PAGE_BYTES, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

		*page = 1;
		munmap(page, PAGE_BYTES);
	}
}

static void call_the_kernel(struct target *target)
{
	child_ready();
	for (;; __atomic_fetch_add(target->steps, 1, __ATOMIC_RELAXED))
		getppid();
}

/* With a second task on its CPU, each yield is a switch. */
static void *yield_for_ever(void *steps)
{
	for (;; __atomic_fetch_add((u64 *)steps, 1, __ATOMIC_RELAXED))
		sched_yield();
	return NULL;
}

static void switch_processes(struct target *target)
{
	pid_t partner = child_start();

	if (partner)
		target->partner = partner;
	child_ready();
	yield_for_ever(target->steps);
}

static void switch_threads(struct target *target)
{
	pthread_t thread;

	REQUIRE(!pthread_create(&thread, NULL, yield_for_ever, target->steps));
	child_ready();
	yield_for_ever(target->steps);
}

static const struct {
	const char *name;
	void (*loop)(struct target *target);
} worst_cases[] = {
	{ "Nothing but page faults, in order (goal: under 5%)", fault_in_order },
	{ "Nothing but page faults, scattered (goal: under 5%)", fault_scattered },
	{ "Nothing but switches to another process (goal: under 10%)", switch_processes },
	{ "Nothing but switches between its threads (goal: under 10%)", switch_threads },
};

static void compare_worst_case(const char *work, void (*loop)(struct target *target))
{
	struct target *target = shared_memory(sizeof(*target));
	pid_t pid;

	target->steps = shared_memory(sizeof(*target->steps));
	pid = child_start();
	if (!pid) {
		pin_to_cpu(1);
		loop(target);
	}
	target->pid = pid;
	compare(work, target);
	if (loop == fault_in_order && !baseline)
		compare_empty_program(target);
	child_end(pid);
}

static void compare_reads(void)
{
	struct workload *load = workload_start();

	compare("Random reads of 512 MiB (goal: under 3%)",
		&(struct target){ .pid = load->pid, .steps = &load->reads });
	child_end(load->pid);
}

static void compare_stalls(void)
{
	const char *socket = scratch("redis");
	struct job server, load;

	command = "stalls";
	compare_worst_case("Nothing but page faults, in order (goal: under 15%)", fault_in_order);
	server = job_start("exec taskset -c 1 redis-server --port 0 --save '' --unixsocket %s",
			   socket);
	WAIT_UNTIL(!access(socket, F_OK));
	output_of("redis-benchmark -s %s -t set -r 1000000 -n 3000000 -P 100", socket);
	load = job_start("exec redis-benchmark -s %s -t set,get -r 1000000 -l -q", socket);
	compare("Redis, with 50 clients that set and get (goal: under 2%)",
		&(struct target){ .pid = server.pid });
	child_end(load.pid);
	child_end(server.pid);
}

static void compare_stacks(void)
{
	command = "tlb --stacks";
	baseline = "tlb";
	compare_worst_case("Nothing but page faults, in order (goal: under 10%)", fault_in_order);
	compare_worst_case("Nothing but page faults, scattered (goal: under 10%)", fault_scattered);
	compare_worst_case("Nothing but mmap(), a fault and munmap()", map_and_fault);
	compare_worst_case("Nothing but getppid()", call_the_kernel);
}

int main(int argc, char **argv)
{
	const char *wanted = argc > 1 ? argv[1] : "";

	pauses = !strcmp(wanted, "--pause");
	pairs = argc > 2 ? atoi(argv[2]) : pairs;
	REQUIRE(pairs > 0 && pairs <= MAX_PAIRS);
	pin_to_cpu(0);
	if (!strcmp(wanted, "--stalls"))
		compare_stalls();
	if (!strcmp(wanted, "--stacks"))
		compare_stacks();
	if (pauses || !*wanted)
		compare_reads();
	for (size_t i = 0; !pauses && i < ARRAY_SIZE(worst_cases); i++) {
		if (strstr(worst_cases[i].name, wanted))
			compare_worst_case(worst_cases[i].name, worst_cases[i].loop);
	}
	return 0;
}
