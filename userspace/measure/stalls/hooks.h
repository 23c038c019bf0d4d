/* SPDX-License-Identifier: GPL-2.0-only */
/* Loads the programs of stalls.bpf.c, and attaches those that this kernel allows. */
#ifndef MEASURE_STALLS_HOOKS_H
#define MEASURE_STALLS_HOOKS_H

#include "measure/pmu/bpf_programs.h"
#include "profile/stalls.h"

struct stalls_bpf;

struct hooks {
	struct stalls_bpf *bpf;
	VECTOR(struct bpf_link *) links;
	size_t lasting_links; /* the rest are for the ends of minor faults */
	char *why_untimed[STALL_KINDS];
};

/* They time the processes that programs tracks. Close them even after a failure. */
int hooks_open(struct hooks *hooks, const struct programs *programs, const struct pw_facts *facts);
/* From the first of these to the second, they are only counted. */
void hooks_skip_minor_faults(struct hooks *hooks);
int hooks_time_minor_faults(struct hooks *hooks);
/* How often the kernel has not run a program that ends waits, as it had interrupted the same one. */
u64 hooks_count_missed(const struct hooks *hooks);
void hooks_close(struct hooks *hooks);

#endif
