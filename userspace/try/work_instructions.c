// SPDX-License-Identifier: GPL-2.0-only
/* Counts the instructions of each thread, and of those that it starts, on each type of core. */
#include "try/work.h"

#include <errno.h>

#include "measure/pmu/self_test.h"

struct opener {
	struct work *work;
	struct pmu pmu;
	int cpu; /* one of the core type */
	int err;
};

static void open_thread(pid_t id, void *data)
{
	struct opener *opener = data;
	struct event_request request = { .event = EVENT_INSTRUCTIONS, .thread = id };
	int fd = opener->err ?: pmu_open(&opener->pmu, opener->cpu, &request);

	if (fd >= 0)
		*vector_add(&opener->work->events) = fd;
	else if (!opener->err && errno != ESRCH)
		opener->err = FAILED;
}

int work_open_instructions(struct work *work, const struct capture *capture)
{
	struct opener opener = { work };
	bool is_open[CORE_TYPES] = {};

	pmu_discover(&opener.pmu);
	self_test_counters(&opener.pmu, SELF_TEST_TOTALS);
	opener.err = self_test_require_counter(&opener.pmu, EVENT_INSTRUCTIONS);
	for (; opener.cpu < opener.pmu.count; opener.cpu++) {
		const struct pmu_cpu *cpu = &opener.pmu.cpus[opener.cpu];

		if (!cpu->online || is_open[cpu->type])
			continue;
		is_open[cpu->type] = true;
		work->core_types++;
		vector_for_each(target, capture)
			process_for_each_thread(&target->source->process, open_thread, &opener);
	}
	pmu_free(&opener.pmu);
	while (opener.err && work->events.count)
		close(work->events.at[--work->events.count]);
	return opener.err;
}

/* What was counted since the last reading is scaled, in case the events were multiplexed. */
void work_read_instructions(struct work *work)
{
	struct reading *last = &work->events_read, sum = {}, one;

	vector_for_each(fd, &work->events) {
		if (read(*fd, &one, sizeof(one)) != sizeof(one))
			continue;
		sum.value += one.value;
		sum.enabled += one.enabled;
		sum.running += one.running;
	}
	if (sum.running <= last->running)
		return;
	work->units += (double)(sum.value - last->value) * (sum.enabled - last->enabled) /
		       work->core_types / (sum.running - last->running);
	*last = sum;
}
