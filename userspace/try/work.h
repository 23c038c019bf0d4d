/* SPDX-License-Identifier: GPL-2.0-only */
/* Counts the work that running processes do, and the CPU time that they take for it. */
#ifndef TRY_WORK_H
#define TRY_WORK_H

#include "bpf/misses.h"
#include "capture/capture.h"

enum work_kind {
	WORK_INSTRUCTIONS,
	WORK_WRITES,
	WORK_FUNCTION,
	WORK_METRIC,
	WORK_KINDS
};

/* Totals so far, or the difference of two such. */
struct work_done {
	double units;
	double cpu_seconds;
	double seconds; /* by the clock */
};

/* CPU seconds for one unit. */
static inline double work_cost(const struct work_done *done)
{
	return done->cpu_seconds / done->units;
}

struct cpu_clock {
	pid_t pid;
	double seconds; /* which stay once its process has gone */
};

struct work {
	enum work_kind kind;
	const char *name; /* the function, or the command */
	bool was_interrupted;
	double read_seconds; /* that the last reading took */

	VECTOR(struct cpu_clock) clocks;
	double units;
	/* For instructions. */
	VECTOR(int) events;
	int core_types;
	struct reading events_read;
	/* For writes and functions. */
	struct work_bpf *bpf;
	VECTOR(struct bpf_link *) links;
};

/* With no name, it takes the best kind that can be counted. It needs closing even after a failure. */
int work_open(struct work *work, const struct capture *capture);
void work_close(struct work *work);
/* "send or write", or "call of serve", as a new string. */
char *work_unit_text(const struct work *work);

/* These two need signals held. Ctrl-C makes them fail, and sets was_interrupted. */
int work_pause(struct work *work, double seconds);
/*
 * Times whole units for at least so long, from the end of one to the end of another. If none ends
 * for some seconds, it succeeds with no units.
 */
int work_time(struct work *work, double seconds, struct work_done *done);

/* The counters, for work.c. */
int work_open_instructions(struct work *work, const struct capture *capture);
void work_read_instructions(struct work *work);
int work_open_calls(struct work *work, const struct capture *capture);
void work_read_calls(struct work *work);
void work_close_calls(struct work *work);
int work_read_metric(struct work *work);

#endif
