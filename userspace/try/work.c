// SPDX-License-Identifier: GPL-2.0-only
#include "try/work.h"

#include <math.h>

#include "util/signals.h"

/* In seconds: how long to wait for a unit to end, and between looks meanwhile. */
#define PATIENCE 3
#define SHORTEST_PAUSE 0.0002
#define LONGEST_PAUSE 0.002

int work_open(struct work *work, const struct capture *capture)
{
	vector_for_each(target, capture)
		vector_add(&work->clocks)->pid = target->source->process.pid;
	if (!work->name) {
		work->kind = WORK_INSTRUCTIONS;
		if (!work_open_instructions(work, capture))
			return 0;
		work->kind = WORK_WRITES;
	}
	return work->kind == WORK_METRIC ? 0 : work_open_calls(work, capture);
}

void work_close(struct work *work)
{
	vector_for_each(fd, &work->events)
		close(*fd);
	vector_free(&work->events);
	vector_free(&work->clocks);
	work_close_calls(work);
}

char *work_unit_text(const struct work *work)
{
	static const char *const words[WORK_KINDS] = {
		[WORK_INSTRUCTIONS] = "instruction",
		[WORK_WRITES] = "send or write",
		[WORK_FUNCTION] = "call of ",
		[WORK_METRIC] = "unit of the metric",
	};

	return string_format("%s%s", words[work->kind],
			     work->kind == WORK_FUNCTION ? work->name : "");
}

static double read_cpu_seconds(struct work *work)
{
	double sum = 0;

	vector_for_each(clock, &work->clocks) {
		clock->seconds = fmax(clock->seconds, process_cpu_seconds(clock->pid));
		sum += clock->seconds;
	}
	return sum;
}

static int read_units(struct work *work)
{
	double began = clock_now();
	int err = 0;

	if (work->kind == WORK_METRIC)
		err = work_read_metric(work);
	else if (work->kind == WORK_INSTRUCTIONS)
		work_read_instructions(work);
	else
		work_read_calls(work);
	work->read_seconds = clock_now() - began;
	return err;
}

int work_pause(struct work *work, double seconds)
{
	work->was_interrupted |= signals_sleep_until(clock_now() + seconds);
	return work->was_interrupted ? fail("interrupted") : 0;
}

/* Returns the totals as the next unit ends. Their units are NAN if none does. */
static int await_unit(struct work *work, struct work_done *totals)
{
	double began = clock_now(), waited = 0, before;
	int err = read_units(work);

	for (before = work->units; !err && work->units == before && waited < PATIENCE;
	     waited = clock_now() - began)
		err = work_pause(work, fmin(fmax(waited / 16, SHORTEST_PAUSE), LONGEST_PAUSE)) ?:
			      read_units(work);
	*totals = (struct work_done){ work->units == before ? NAN : work->units,
				      read_cpu_seconds(work), clock_now() };
	return err;
}

int work_time(struct work *work, double seconds, struct work_done *done)
{
	struct work_done first, last;

	*done = (struct work_done){};
	if (await_unit(work, &first))
		return FAILED;
	if (isnan(first.units))
		return 0;
	if (work_pause(work, seconds) || await_unit(work, &last))
		return FAILED;
	if (!isnan(last.units))
		*done = (struct work_done){ last.units - first.units,
					    last.cpu_seconds - first.cpu_seconds,
					    last.seconds - first.seconds };
	return 0;
}
