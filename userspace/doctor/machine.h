/* SPDX-License-Identifier: GPL-2.0-only */
/* What a machine is, and what it lets the tool do. */
#ifndef DOCTOR_MACHINE_H
#define DOCTOR_MACHINE_H

#include <sys/utsname.h>

#include "measure/pmu/self_test_results.h"
#include "proc/cpu.h"
#include "proc/thp_policy.h"

/* The answer is unknown if finding it out needs privilege that the tool lacks. */
enum answer {
	ANSWER_UNKNOWN,
	ANSWER_NO,
	ANSWER_YES
};

struct ability {
	enum answer answer;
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

#endif
