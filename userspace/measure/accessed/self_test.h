/* SPDX-License-Identifier: GPL-2.0-only */
/* Tests, on the tool's own memory, what it means here when a cleared Accessed bit is set again. */
#ifndef MEASURE_ACCESSED_SELF_TEST_H
#define MEASURE_ACCESSED_SELF_TEST_H

#include "measure/accessed/clearing.h"

/* In seconds. A CPU sets a bit in far less, so the hypervisor does it, in a page fault. */
#define COSTLY_RETURN 2e-6

enum accessed_use {
	USE_SAMPLING, /* a bit must come back at a miss, at no hit, and cheaply */
	USE_WORKING_SET, /* it must come back after a flush */
	USES
};

/* Fails, with the reason, if the bits are not fit for that use. Fills in the clearing's costs. */
int accessed_self_test(struct clearing *clearing, enum source_kind kind, enum accessed_use use);
/* Opens the best way for that source, and tests it. Returns NULL on failure. */
struct clearing *accessed_open_tested(enum source_kind kind, enum accessed_use use);

struct offer {
	char text[256];
};

/* Names --clear-refs, and what it costs a process of so many leaves, or each GiB if that is 0. */
struct offer accessed_clear_refs_offer(const struct clearing *tested, u64 leaves);

#endif
