/* SPDX-License-Identifier: GPL-2.0-only */
/* Collapses the recommended ranges of live processes, one checked 2M at a time. */
#ifndef APPLY_APPLY_H
#define APPLY_APPLY_H

#include "advice/apply_ranges.h"
#include "apply/outcome.h"
#include "proc/selector.h"

#define NO_BUDGET UINT64_MAX

struct apply_options {
	u64 budget; /* NO_BUDGET for the default */
	bool is_dry_run;
	bool allows_realtime;
	struct apply_ranges ranges;
};

/* Fails for whatever would make it unsafe or impossible. Ask before anything is measured. */
int apply_check(const struct process *process, const struct apply_options *options);
/* The same for the machine. It then waits for any other --apply to end, and keeps later ones out. */
int apply_begin(const struct apply_options *options);
/*
 * Checks every process again, announces a plan, and carries it out. Processes that have left
 * their cgroup are left alone. It sets all of outcome but its usage after.
 */
int apply_run(const struct advice *advice, const struct selector *selector,
	      const struct apply_options *options, struct outcome *outcome);

#endif
