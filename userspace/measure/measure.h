/* SPDX-License-Identifier: GPL-2.0-only */
/* One measurement of a target or a command, from its start to a profile. */
#ifndef MEASURE_MEASURE_H
#define MEASURE_MEASURE_H

#include "measure/follow/follower.h"
#include "measure/follow/launch.h"
#include "profile/worth.h"

struct measurement {
	/* Either live processes, or a command, which is followed with its descendants. */
	const struct selector *selector;
	char *const *command;
	const int *stdio; /* the command's three descriptors; NULL for the tool's own */
	enum source_kind kind;
	double seconds; /* 0 measures nothing; INFINITY is until it ends */
	double usual_seconds; /* for a negative one; 0 for that of misses */
	enum method method;
	bool allows_clear_refs;
	bool skips_tables; /* the caller measures nothing, and walks the page tables itself */
	bool takes_stacks; /* or fails */
	bool times_stalls; /* too, if it can */
	bool times_only_stalls; /* or fails */
	double min_stall_seconds; /* as --min */

	/* The interval and the callbacks are optional. */
	double interval;
	void (*on_interval)(void *data, const struct profile *recent, double elapsed);
	/* Called after each walk of each process. */
	walk_fn on_walk;
	/* Replaces the default wait for Ctrl-C. Returns whether to stop. */
	bool (*wait)(void *data, double deadline);
	void *data;
	/* If not NULL, sources of the target that were just opened, which an instant one walks. */
	const struct sources *fresh_sources;
	/* If not NULL, it gets the source of the last walk of each member of the profile, or NULL. */
	struct sources *last_sources;

	struct launch launch;
	bool was_interrupted;
};

/* Measures, and fills in the profile. Ctrl-C or the target's exit ends it early, with success. */
int measurement_run(struct measurement *measurement, struct profile *profile);
/*
 * Call this after printing the results. Without a command it returns err. With one, it waits for
 * the command and returns its exit status, or 1 if that is 0 and err is not.
 */
int measurement_finish(struct measurement *measurement, int err);

/* It disturbs caches and the THP counters in /proc/vmstat, so it must not overlap a measurement. */
void calibration_run(struct calibration *calibration, enum calibration_scope scope);
/* Follows that, and takes up to 64 MiB and about a second and a half. */
void calibration_time_hot_walk(struct calibration *calibration, u64 hot_bytes,
			       double misses_per_second);
/* For those two: fails unless twice as much memory is free. */
int calibration_check_room(u64 needed);

#endif
