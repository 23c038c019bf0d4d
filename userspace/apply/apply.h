/* SPDX-License-Identifier: GPL-2.0-only */
/* Collapses the advised ranges of live processes, or splits their huge pages: one checked 2M at a time. */
#ifndef APPLY_APPLY_H
#define APPLY_APPLY_H

#include "advice/apply_ranges.h"
#include "apply/outcome.h"
#include "proc/selector.h"

#define NO_BUDGET UINT64_MAX

struct apply_options {
	enum change_kind change;
	u64 budget; /* NO_BUDGET for the default */
	bool is_dry_run;
	/* It changes only what it can change back, and that even where no lasting fix is offered. */
	bool is_trial;
	bool allows_realtime;
	struct apply_ranges ranges;
};

/* Fails for whatever would make it unsafe or impossible. Ask before anything is measured. */
int apply_check(const struct process *process, const struct apply_options *options);
/* The same for the machine. It then waits for any other change to end, and keeps later ones out. */
int apply_begin(const struct apply_options *options);

struct apply_run;

/*
 * Checks every process again, and makes a plan. Processes that have left their cgroup are left
 * alone. Returns NULL on failure. Outcomes point into the run, and that into the advice.
 */
struct apply_run *apply_open(const struct advice *advice, const struct selector *selector,
			     const struct apply_options *options);
void apply_close(struct apply_run *run);
/* What would be done if nothing had changed since the advice. */
const struct outcome *apply_plan(const struct apply_run *run);
/* "java (812), ...": the only processes that will be touched. A new string, or NULL for none. */
char *apply_planned_names(const struct apply_run *run);

/*
 * The first call carries out the plan, and must have the options' change. Later ones collapse or
 * split what it changed, within what is left of the budget. Signals must be held. It sets all of
 * the outcome but its usage after.
 */
void apply_change(struct apply_run *run, enum change_kind change, struct outcome *outcome);
/* The same in the opposite direction to the options', and deaf to Ctrl-C. */
void apply_put_back(struct apply_run *run, struct outcome *outcome);

/* Reads the processes as they are now. Fails only if none can be read any more. */
int apply_read_usage(const struct apply_run *run, struct usage *usage);

#endif
