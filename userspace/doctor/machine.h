/* SPDX-License-Identifier: GPL-2.0-only */
/* What a machine is, and what it lets the tool do. */
#ifndef DOCTOR_MACHINE_H
#define DOCTOR_MACHINE_H

#include <sys/utsname.h>

#include "measure/pmu/self_test.h"
#include "measure/pmu/self_test_results.h"
#include "output/answer.h"
#include "proc/cpu.h"
#include "proc/thp_policy.h"
#include "profile/profile.h"

/* The answer is unknown if finding it out needs privilege that the tool lacks. */
enum yes_or_no {
	ANSWER_UNKNOWN,
	ANSWER_NO,
	ANSWER_YES
};

struct ability {
	enum yes_or_no answer;
	char *reason; /* why it is missing or limited, and how to get it; or NULL */
};

struct huge_pool {
	bool exists;
	u64 total;
	u64 free;
};

struct machine {
	struct utsname kernel;
	unsigned int levels;
	bool has_pti;
	bool has_btf;
	char lockdown[20]; /* empty if it cannot be read */
	bool is_privileged;

	struct cpu cpu;
	char cpu_name[64];
	long cpus;

	bool has_module;
	struct ability sources[LIVE_SOURCES];
	enum source_kind source; /* the one that commands use; SOURCE_ANY if none works */

	char *pmus; /* the names of the PMUs that can measure misses, or NULL */
	struct ability pmu;
	struct ability events[SAMPLED_EVENTS];
	VECTOR(struct core_checks) cores;
	struct ability accessed_bit;
	enum clearing_way way; /* valid if source is not SOURCE_ANY */
	struct ability sampling;
	enum method method; /* valid unless sampling is ANSWER_UNKNOWN */

	struct calibration calibration;
	struct thp_policy thp;
	struct node_map nodes;
	struct huge_pool pools[PW_PUD + 1];
};

/*
 * Fills in machine. It needs no privilege, but as root it may load the module. kind is the source
 * that was asked for.
 */
void machine_probe(struct machine *machine, enum source_kind kind, enum self_test_length length);
void machine_free(struct machine *machine);

/* Returns a new object with all of the document's fields. */
json_object *machine_json(const struct machine *machine);

extern const char *const doctor_answer_names[];

/* The two parts of the first screen. */
struct answer doctor_answer(const struct machine *machine);
void doctor_print_features(const struct machine *machine);
/* With self_test, the detail has the self-test's results in place of the machine's facts. */
void doctor_show(const struct machine *machine, bool self_test);

/* Adds the field core_types, each with its checks. */
void doctor_put_self_test(json_object *fields, const struct machine *machine);
void doctor_print_self_test(const struct machine *machine);

char *doctor_walk_text(const struct calibration *calibration);
/* Returns NULL if walks were not timed. */
char *doctor_reach_text(const struct calibration *calibration);
char *doctor_fault_text(const struct calibration *calibration);

#endif
