/* SPDX-License-Identifier: GPL-2.0-only */
/* One trial: advice on a command, and then its time and memory without and with the fix. */
#ifndef TRY_TRIAL_H
#define TRY_TRIAL_H

#include "advice/steps.h"
#include "cli/command.h"
#include "measure/pmu/bpf_programs.h"
#include "pagetable/usage.h"
#include "util/base.h"

/* A speed-up and its 95% interval, from pairs of times. */

#define LEAST_PAIRS 2
#define MOST_PAIRS 100000

enum side {
	SIDE_BASELINE,
	SIDE_FIXED,
	SIDES
};

/* Two runs, one straight after the other. */
struct pair {
	double seconds[SIDES];
	u64 faults[SIDES];
};

enum difference {
	DIFFERENCE_NONE, /* the interval holds 1 */
	DIFFERENCE_FASTER,
	DIFFERENCE_SLOWER,
	DIFFERENCES
};

struct speedup {
	double seconds[SIDES]; /* geometric means */
	double ratio; /* the baseline's time over the fixed one's */
	double low;
	double high;
	enum difference difference;
	bool is_inconclusive; /* it holds 1, and also speed-ups that would matter */
	size_t pairs_needed; /* to decide that; or 0 */
};

/* count must be at least LEAST_PAIRS. */
struct speedup speedup_of(const struct pair *pairs, size_t count);
/* The same for short rounds, of which a pause or a noisy neighbour spoils a few. */
struct speedup speedup_of_rounds(const struct pair *pairs, size_t count);
/* The speed-up if one side's time is a single timing, and the other's are those of the pairs. */
struct speedup speedup_against(const struct pair *pairs, size_t count, enum side side,
			       double seconds);

/* The memory of a command's largest process, at its largest. */

struct peak {
	enum source_kind source;
	u64 resident_bytes; /* the most that is known, which a look may have missed */
	/* At the look that found most resident. seen_bytes is 0 if none succeeded. */
	u64 seen_bytes;
	u64 huge_bytes;
};

void peak_add(struct peak *peak, const struct usage *usage);
/* NAN if no look succeeded. */
double peak_huge_share(const struct peak *peak);
/* Looks once at a process and its descendants. */
void peak_look(struct peak *peak, pid_t pid);

/* The stalls on each side. All zero times nothing. */

struct price {
	struct pmu pmu;
	struct programs *programs;
	struct stall_watch *watch;
	bool is_known;
	struct stall_sums sides[SIDES];
};

/* For the capture's processes and those that join them, but never for the tool itself. */
void price_open(struct price *price, const struct capture *capture);
/* Gives the stalls since the last call to this side, or with SIDES to neither. */
void price_take(struct price *price, enum side side);
/* Ends the timing, and keeps the sums. */
void price_close(struct price *price);

/* Runs one command many times, each time with the same input, and with nothing attached. */

struct runner {
	char *const *command;
	int stdio[3]; /* the command's; stderr is a file that holds the last run's */
	off_t input_offset; /* where each run starts in stdin; -1 if it gets /dev/null instead */
	struct exec_report *report;
	bool was_interrupted;
};

struct run_result {
	int status; /* as a shell gives it */
	double seconds; /* from its exec to its exit */
	u64 faults; /* its own, and those of the descendants that it waited for */
};

int runner_open(struct runner *runner, char *const *command);
void runner_close(struct runner *runner);
/*
 * Signals must be held. With a peak to fill in, the command is watched, and its time is of no use.
 * Ctrl-C sets was_interrupted, and the command has ended when this returns.
 */
int runner_run(struct runner *runner, char *const *environment, struct peak *peak,
	       struct run_result *result);
/* Repeats the last lines that the last run wrote to stderr. */
void runner_show_errors(const struct runner *runner);

enum obstacle {
	OBSTACLE_NONE,
	OBSTACLE_ALREADY_HUGE,
	OBSTACLE_NO_ADVICE,
	OBSTACLE_UNSEEN, /* most of its memory came and went between two walks */
	OBSTACLE_NO_VARIABLE, /* there is advice, and no step of it is in the environment */
};

struct trial {
	char *const *command; /* NULL for running processes */
	const char *user; /* of --user; or NULL */
	/* From the run for advice. */
	json_object *verdict;
	u64 resident_bytes;
	u64 most_bytes; /* by the kernel's high-water mark, which no walk may have seen */
	u64 advised_bytes;
	struct steps steps;
	struct steps
		guesses; /* variables that its binary names, if most of the advice has no switch */
	enum obstacle obstacle; /* why there is nothing to try */

	struct peak peaks[SIDES];
	struct price price;
	VECTOR(struct pair) pairs;
	bool was_interrupted;
};

/* Succeeds with an obstacle, or with at least LEAST_PAIRS. Free the trial even after a failure. */
int trial_run(struct trial *trial, const struct arguments *arguments, size_t pairs);
void trial_free(struct trial *trial);
/* "NAME=value ..." for a shell, as a new string. */
char *trial_assignments(const struct steps *steps);
struct steps variables_named_by(const struct source *source);

/* The tool's own environment, without and with a fix. */

struct environments {
	VECTOR(char *) of[SIDES]; /* each ends with NULL */
};

/*
 * Both get as many variables and as many bytes, since the environment's size moves the stack, and
 * that alone can change a program's speed.
 */
struct environments environments_make(const struct steps *steps);
void environments_free(struct environments *environments);

void trial_show(const struct trial *trial);
/* "Faster with the fix: the speed-up is ...", as a new string. */
char *trial_title(const struct speedup *speedup, const char *with_what);
/* The columns may show "side", "time", and the fields of a side's JSON. */
void trial_print_sides(const struct trial *trial, const struct speedup *speedup,
		       const struct column *shown, const char *const *names);
/* Adds the JSON. speedup and line are NULL if reason says why there was nothing to try. */
void trial_put(const struct trial *trial, const struct speedup *speedup, const char *reason,
	       const char *line);

#endif
