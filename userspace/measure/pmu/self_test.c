// SPDX-License-Identifier: GPL-2.0-only
#include "measure/pmu/self_test.h"

#include <linux/perf_event.h>
#include <math.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "measure/pmu/known_misses.h"
#include "measure/pmu/ring.h"

/* An event that counts first-level misses rather than walks counts every pass, and so fails. */
#define PASSES 6
#define MAX_ROUNDS 101
/* A sampler that has delivered none of this many expected samples is taken to be dead. */
#define SAMPLES_OVERDUE 24

static const struct effort {
	int rounds;
	u64 samples;
	double seconds; /* a limit that only an emulator or a throttled sampler reaches */
} efforts[] = {
	[SELF_TEST_TOTALS] = { .rounds = 3 },
	[SELF_TEST_SHORT] = { .rounds = 3, .samples = 3, .seconds = 2 },
	[SELF_TEST_LONG] = { .rounds = MAX_ROUNDS, .samples = 30, .seconds = 10 },
};

/* The plausible count of each event for one miss, allowing for prefetches and speculation. */
static const struct {
	enum event made_by;
	double low;
	double high;
} plausible[EVENTS] = {
	[EVENT_DTLB_LOAD] = { .made_by = EVENT_DTLB_LOAD, .low = 0.5, .high = 3 },
	[EVENT_DTLB_STORE] = { .made_by = EVENT_DTLB_STORE, .low = 0.5, .high = 3 },
	[EVENT_ITLB] = { .made_by = EVENT_ITLB, .low = 0.5, .high = 3 },
	[EVENT_INSTRUCTIONS] = { .made_by = EVENT_DTLB_LOAD, .low = 1, .high = INFINITY },
	[EVENT_CYCLES] = { .made_by = EVENT_DTLB_LOAD, .low = 1, .high = INFINITY },
	[EVENT_WALKS_4K] = { .made_by = EVENT_DTLB_LOAD, .low = 0.5, .high = 3 },
	[EVENT_WALKS_2M] = { .made_by = EVENT_DTLB_LOAD, .low = 0, .high = 0.25 },
	[EVENT_WALKS_1G] = { .made_by = EVENT_DTLB_LOAD, .low = 0, .high = 0.25 },
	[EVENT_LOAD_WALK_CYCLES] = { .made_by = EVENT_DTLB_LOAD, .low = 1, .high = 10000 },
	[EVENT_STORE_WALK_CYCLES] = { .made_by = EVENT_DTLB_STORE, .low = 1, .high = 10000 },
	[EVENT_ITLB_WALK_CYCLES] = { .made_by = EVENT_ITLB, .low = 1, .high = 10000 },
};

struct test {
	struct pmu *pmu;
	struct core_pmu *core;
	enum self_test_length length;
	struct programs *programs; /* if NULL, samples come through the ring */
	struct ring *ring;
	enum method method;
	char *pages; /* NULL until an event has opened */
};

/* Takes ownership of reason. */
static void set_result(struct check *check, enum check_result result, char *reason)
{
	free(check->reason);
	check->result = result;
	check->reason = reason;
}

/*
 * Takes the result of opening the event, and maps the memory to test it on. On failure the check
 * has its result.
 */
static int prepare_check(struct test *test, int fd, const struct event_request *request,
			 struct check *check)
{
	if (fd < 0) {
		set_result(check, CHECK_ABSENT, string_copy(failure_text()));
		return FAILED;
	}
	check->config = pmu_config(test->pmu, test->core->checks.cpu, request);
	test->pages = test->pages ?: known_misses_map();
	if (!test->pages) {
		set_result(check, CHECK_REFUSED, string_copy(failure_text()));
		return FAILED;
	}
	return 0;
}

static int fail_no_counter(void)
{
	return fail("other users of perf have pinned all the counters that could count it");
}

/* __perf_read() returns end-of-file for a pinned event that got no counter. */
static int read_event(int fd, struct reading *reading)
{
	return read(fd, reading, sizeof(*reading)) == sizeof(*reading) ? 0 : fail_no_counter();
}

static bool is_plausible(enum event event, u64 count)
{
	return count >= plausible[event].low * KNOWN_MISSES &&
	       count <= plausible[event].high * KNOWN_MISSES;
}

/* Another task may disturb a round, so after an implausible first one the median is used. */
static int count_rounds(struct test *test, int fd, enum event event, u64 *median)
{
	int rounds = efforts[test->length].rounds;
	struct reading before, after;
	u64 counts[MAX_ROUNDS];

	for (int i = 0; i < rounds; i++) {
		if (read_event(fd, &before) ||
		    known_misses_make(test->pages, plausible[event].made_by, PASSES) ||
		    read_event(fd, &after))
			return FAILED;
		counts[i] = after.value - before.value;
		if (!i && test->length != SELF_TEST_LONG && is_plausible(event, counts[i]))
			rounds = 1;
	}
	array_sort(counts, rounds, sizeof(*counts), compare_u64);
	*median = counts[rounds / 2];
	return 0;
}

static const char *filter_hint(const struct test *test, const struct check *check)
{
	return !check->seen && test->pmu->cpu.is_guest ?
		       ", as when a hypervisor filters the event; ask for a full virtual PMU" :
		       "; 'pagewalk doctor --self-test' has the details";
}

static void judge_counter(struct test *test, int fd, enum event event, struct check *check)
{
	const struct check *small = &test->core->checks.counters[EVENT_WALKS_4K];

	if (count_rounds(test, fd, event, &check->seen)) {
		set_result(check, CHECK_REFUSED, string_copy(failure_text()));
		return;
	}
	check->misses = KNOWN_MISSES;
	if (!is_plausible(event, check->seen))
		set_result(check, CHECK_REFUSED,
			   string_format("the self-test made %d misses and the PMU counted %llu%s",
					 KNOWN_MISSES, check->seen, filter_hint(test, check)));
	/* The test causes no 2M or 1G walks, so a dead counter would pass for those events. */
	else if (!plausible[event].low && check_has_failed(small))
		set_result(check, CHECK_REFUSED, string_copy(small->reason));
	else
		set_result(check, CHECK_PASSED, NULL);
}

static void check_counters(struct test *test, enum event first, enum event end)
{
	__autofree VECTOR(int) held = {};

	for (enum event event = first; event < end; event++) {
		struct event_request request = { .event = event, .is_own = true };
		struct check *check = &test->core->checks.counters[event];
		int fd;

		if (event == EVENT_FAULTS)
			continue;
		free(check->reason);
		*check = (struct check){};
		fd = pmu_open(test->pmu, test->core->checks.cpu, &request);
		if (!prepare_check(test, fd, &request, check))
			judge_counter(test, fd, event, check);
		/*
		 * If the kernel lacks constraints, keep each total open so that the next is tested
		 * on the counter that it will really get.
		 */
		if (fd >= 0 && test->pmu->lacks_constraints && event < MISS_EVENTS)
			*vector_add(&held) = fd;
		else if (fd >= 0)
			close(fd);
	}
	vector_for_each(fd, &held)
		close(*fd);
}

/*
 * Picks the first predecessor whose load-miss event passes. If none does, the likeliest is kept, so
 * that its failure is the one reported.
 */
static void guess_events(struct test *test)
{
	struct core_pmu *core = test->core;
	const struct core_events *const *list = events_to_try(&test->pmu->cpu,
							      core - test->pmu->cores);

	for (size_t i = 0; list[i]; i++) {
		core->events = list[i];
		check_counters(test, EVENT_DTLB_LOAD, EVENT_DTLB_LOAD + 1);
		if (core->checks.counters[EVENT_DTLB_LOAD].result == CHECK_PASSED)
			return;
	}
	core->events = list[0];
}

static void test_counters(struct test *test)
{
	if (test->core->checks.is_guess)
		guess_events(test);
	test->core->checks.events = test->core->events->name;
	check_counters(test, 0, test->length == SELF_TEST_TOTALS ? EVENT_CYCLES : EVENTS);
}

/* With PTI the TLB is refilled after each NMI, so some samples fall on our stack and code. */
static bool has_enough_hits(const struct test *test, const struct self_test_samples *samples)
{
	return samples->inside >= efforts[test->length].samples &&
	       samples->inside >= samples->seen / 4;
}

static bool has_surely_failed(const struct self_test_samples *samples, u64 due)
{
	if (samples->seen)
		return samples->seen >= SAMPLES_OVERDUE && samples->inside < samples->seen / 4;
	return due >= SAMPLES_OVERDUE && !samples->throttled;
}

static char *why_too_few_hits(const struct test *test, const struct check *check,
			      const struct self_test_samples *samples)
{
	if (samples->seen && samples->without_address == samples->seen)
		return string_format("its samples carry no data address%s",
				     test->pmu->cpu.is_guest ?
					     ", as under a hypervisor that hides PEBS's baseline" :
					     "");
	if (samples->throttled && samples->inside >= samples->seen / 4)
		return string_copy(
			"the kernel throttled it too much for the self-test; raise kernel.perf_event_max_sample_rate");
	return string_format(
		"the self-test made %llu misses, and %llu of %llu samples were at their addresses%s",
		check->misses, check->inside, check->seen, filter_hint(test, check));
}

/* As count_for_self_test() does in BPF. */
static void drain_ring(const struct test *test, const struct event_request *request,
		       struct self_test_samples *samples)
{
	struct ring_sample sample;

	while (test->ring && ring_next(test->ring, &sample, &(u64){ 0 })) {
		u64 address = request->method == METHOD_IP || request->event == EVENT_ITLB ?
				      sample.ip :
				      sample.address;

		samples->seen++;
		samples->without_address += !address;
		samples->inside += samples->start <= address && address < samples->end;
	}
}

static void judge_sampler(struct test *test, int fd, const struct event_request *request,
			  struct check *check)
{
	struct span range = request->method == METHOD_IP && request->event != EVENT_ITLB ?
				    known_misses_code() :
				    known_misses_pages(test->pages);
	struct self_test_samples own,
		*samples = test->ring ? &own : programs_self_test(test->programs);
	double deadline = clock_now() + efforts[test->length].seconds;
	struct reading before, after = {};
	int err;

	*samples = (struct self_test_samples){ .start = range.start, .end = range.end };
	ioctl(fd, PERF_EVENT_IOC_ENABLE, 0);
	err = read_event(fd, &before);
	while (!err && !has_enough_hits(test, samples) &&
	       !has_surely_failed(samples, check->misses / request->period) &&
	       clock_now() < deadline) {
		err = known_misses_make(test->pages, request->event, 1) ?: read_event(fd, &after);
		/* IBS may be multiplexed with another user's. */
		check->misses += !err && after.running > before.running ? KNOWN_MISSES : 0;
		before = after;
		drain_ring(test, request, samples);
	}
	if (!err && after.enabled && !after.running)
		err = fail_no_counter();
	ioctl(fd, PERF_EVENT_IOC_DISABLE, 0);
	samples->end = 0;
	check->seen = samples->seen;
	check->inside = samples->inside;
	if (err)
		set_result(check, CHECK_REFUSED, string_copy(failure_text()));
	else if (has_enough_hits(test, samples))
		set_result(check, CHECK_PASSED, NULL);
	else
		set_result(check, CHECK_REFUSED, why_too_few_hits(test, check, samples));
}

static int open_sampler(struct test *test, struct event_request *request)
{
	int fd;

	if (test->programs)
		return programs_add_sampler(test->programs, test->core->checks.cpu, request);
	request->has_ring = true;
	/* As for BPF, this keeps PEBS from holding samples back. */
	request->wakeup_events = 1;
	fd = pmu_open(test->pmu, test->core->checks.cpu, request);
	test->ring = fd < 0 ? NULL : ring_map(fd);
	if (test->ring)
		return fd;
	close_at(&fd);
	return FAILED;
}

static void check_sampler(struct test *test, enum method method, enum event event)
{
	struct event_request request = {
		.event = event,
		.method = method,
		.period = pmu_period(method, 0),
		/* Before Linux 6.2, IBS has no events of one task. */
		.is_own = method != METHOD_IBS,
		.disabled = true,
	};
	struct check *check = &test->core->checks.samplers[method][event];
	int fd;

	if (check->result != CHECK_UNTRIED)
		return;
	if (method == METHOD_PEBS && test->pmu->pebs_harms_others) {
		set_result(
			check, CHECK_REFUSED,
			string_copy(
				"on Haswell with SMT it can end other processes' pinned counters; --method pebs accepts that"));
		return;
	}
	/* The ip method samples the very event that is counted. */
	if (method == METHOD_IP && check_has_failed(&test->core->checks.counters[event])) {
		*check = test->core->checks.counters[event];
		check->reason = string_copy(check->reason);
		return;
	}
	fd = open_sampler(test, &request);
	if (!prepare_check(test, fd, &request, check))
		judge_sampler(test, fd, &request, check);
	ring_unmap(test->ring);
	close_at(&fd);
}

static void test_samplers(struct test *test)
{
	const struct check *loads = &test->core->checks.samplers[test->method][EVENT_DTLB_LOAD];

	for (enum event event = 0; event < MISS_EVENTS; event++) {
		/* If the load sampler has failed, only the long test's report needs the others. */
		if (check_has_failed(loads) && test->length != SELF_TEST_LONG) {
			struct check *check = &test->core->checks.samplers[test->method][event];

			set_result(check, loads->result, string_copy(loads->reason));
			continue;
		}
		check_sampler(test, test->method, event);
		check_sampler(test, pmu_sampler_for(test->core, test->method, event), event);
	}
}

/*
 * For a core type that the tool cannot run on. Events from the table are used untested, but guessed
 * ones are refused, with the current failure as the reason.
 */
static void leave_untested(struct core_pmu *core)
{
	struct core_checks *checks = &core->checks;

	for (enum event event = 0; checks->is_guess && event < EVENTS; event++) {
		if (event != EVENT_FAULTS)
			set_result(&checks->counters[event], CHECK_REFUSED,
				   string_copy(failure_text()));
		for (int method = 0; event < MISS_EVENTS && method < PMU_METHODS; method++)
			set_result(&checks->samplers[method][event], CHECK_REFUSED,
				   string_copy(failure_text()));
	}
}

static void run_on_each_core(struct test *test, void (*run)(struct test *test))
{
	double began = clock_now();

	for_each_core(core, test->pmu) {
		cpu_set_t *before;
		int cpu = pmu_enter_core(test->pmu, core, &before);

		if (cpu < 0) {
			leave_untested(core);
			continue;
		}
		core->checks.cpu = cpu;
		test->core = core;
		run(test);
		pmu_leave_core(test->pmu, before);
	}
	known_misses_unmap(test->pages);
	test->pmu->self_test_seconds += clock_now() - began;
}

void self_test_counters(struct pmu *pmu, enum self_test_length length)
{
	run_on_each_core(&(struct test){ .pmu = pmu, .length = length }, test_counters);
}

void self_test_samplers(struct pmu *pmu, struct programs *programs, enum method method,
			enum self_test_length length)
{
	struct test test = { .pmu = pmu, .length = length, .programs = programs, .method = method };

	run_on_each_core(&test, test_samplers);
}

/* Returns the best result among the core types. METHOD_NONE selects the counting event. */
static const struct check *best_check(const struct pmu *pmu, enum method method, enum event event)
{
	static const struct check untried = { .reason = "the self-test could not run" };
	const struct check *best = &untried;

	for_each_core(core, pmu) {
		const struct check *check = method == METHOD_NONE ?
						    &core->checks.counters[event] :
						    &core->checks.samplers[method][event];

		if (check->result > best->result)
			best = check;
	}
	return best;
}

static int require_passed(const struct check *check)
{
	return check->result == CHECK_PASSED ? 0 : fail("%s", check->reason);
}

bool self_test_counter_passed(const struct pmu *pmu, enum event event)
{
	return best_check(pmu, METHOD_NONE, event)->result == CHECK_PASSED;
}

int self_test_require_counter(const struct pmu *pmu, enum event event)
{
	return require_passed(best_check(pmu, METHOD_NONE, event));
}

int self_test_require_method(const struct pmu *pmu, enum method method)
{
	return require_passed(best_check(pmu, method, EVENT_DTLB_LOAD));
}

const char *self_test_refusal(const struct pmu *pmu, enum method method)
{
	const struct check *check = best_check(pmu, method, EVENT_DTLB_LOAD);

	return check->result == CHECK_REFUSED ? check->reason : NULL;
}
