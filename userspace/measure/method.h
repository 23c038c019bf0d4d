/* SPDX-License-Identifier: GPL-2.0-only */
/* Chooses how to attribute misses to addresses, among the methods that pass the self-test. */
#ifndef MEASURE_METHOD_H
#define MEASURE_METHOD_H

#include "measure/accessed/clearing.h"
#include "measure/pmu/bpf_programs.h"

#define METHOD_BEST METHODS

struct method_search {
	struct pmu *pmu; /* whose counters have been through the self-test */
	struct programs *programs; /* NULL if they did not load, or for task_events.h */
	const char *why_no_programs; /* NULL unless they did not load */
	const struct source *target;
	u64 leaves; /* of its largest process so far */
	bool is_ours; /* the process was started to be measured */
	bool claims; /* the target will really be measured */
	bool allows_clear_refs;
};

struct method_choice {
	enum method method;
	bool samples_code; /* by the ip method, beside Accessed bits */
	/* For METHOD_NONE and METHOD_FAULTS: why misses are not sampled. */
	char *why_unsampled;
	/* For METHOD_ACCESSED. With METHOD_NONE it is clear_refs, which works but is not allowed. */
	struct clearing *clearing;
};

/* Returns the best method that works here, which may be METHOD_NONE. */
struct method_choice method_choose_best(const struct method_search *search);
/* Sets *choice to the wanted method, or fails if it does not work. METHOD_BEST never fails. */
int method_choose(const struct method_search *search, enum method wanted,
		  struct method_choice *choice);
void method_choice_free(struct method_choice *choice);
/* Returns why misses are not sampled, with what clear_refs would cost a process of so many leaves. */
char *method_why_unsampled(const struct method_choice *choice, u64 leaves);

#endif
