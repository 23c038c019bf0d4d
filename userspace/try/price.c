// SPDX-License-Identifier: GPL-2.0-only
/* Times the stalls on each side of a trial. Where they cannot be timed, the trial goes on without. */
#include "try/trial.h"

#include <math.h>

#include "measure/stalls/watch.h"

void price_open(struct price *price, const struct capture *capture)
{
	struct programs_plan plan = { &capture->selector, .counts_only = true,
				      .tracks_only = true };

	if (capture->at->source->kind == SOURCE_PAGEMAP)
		return;
	pmu_discover(&price->pmu);
	price->programs = programs_load(&price->pmu, &plan);
	if (!price->programs)
		return;
	vector_for_each(process, capture)
		programs_track(price->programs, process->source->process.pid, true);
	price->watch = stall_watch_open(price->programs, &capture->at->source->facts,
					&capture->selector, INFINITY);
	if (price->watch)
		stall_watch_start(price->watch);
}

void price_take(struct price *price, enum side side)
{
	struct stalls recent;

	if (!price->watch)
		return;
	stall_watch_read_recent(price->watch, &recent);
	if (side < SIDES) {
		struct stall_sums *sums = &price->sides[side];

		price->is_known = true;
		stall_sums_add(sums, &recent.sums);
		stall_sums_copy_reasons(sums, recent.sums.why_untimed);
	}
	stalls_free(&recent);
}

void price_close(struct price *price)
{
	stall_watch_free(price->watch);
	programs_free(price->programs);
	pmu_free(&price->pmu);
	price->watch = NULL;
	price->programs = NULL;
	price->pmu = (struct pmu){};
}
