/* SPDX-License-Identifier: GPL-2.0-only */
/* The TLB flushes that threads caused, by what they were doing. */
#ifndef MEASURE_PMU_FLUSHES_H
#define MEASURE_PMU_FLUSHES_H

#include "bpf/flushes.h"
#include "util/codec.h"

struct programs;

struct caused_flushes {
	struct flush_cause cause;
	struct flush_counts counts;
};

struct flush_causes {
	bool is_known;
	struct caused_flushes *at;
	size_t count;
	size_t room;
};

int flush_causes_read(const struct programs *programs, struct flush_causes *causes);
/* Returns a new string: the name of the system call, or of the other context. */
char *flush_cause_name(const struct flush_cause *cause);
/* The code_fn of SECTION_FLUSHES. data is a struct flush_causes. */
void code_flush_causes(struct codec *codec, void *data);

#endif
