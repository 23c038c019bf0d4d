/* SPDX-License-Identifier: GPL-2.0-only */
/* perf's ring buffer, which carries the samples where BPF cannot be used. */
#ifndef MEASURE_PMU_RING_H
#define MEASURE_PMU_RING_H

#include <linux/perf_event.h>

#include "util/base.h"

/* It fits kernel.perf_event_mlock_kb, which is for each CPU, twice. */
#define RING_BYTES (256 << 10)
#define RING_SAMPLE_TYPE                                                                \
	(PERF_SAMPLE_IDENTIFIER | PERF_SAMPLE_IP | PERF_SAMPLE_TID | PERF_SAMPLE_ADDR | \
	 PERF_SAMPLE_PERIOD)

/* What that type gives. */
struct ring_sample {
	u64 id; /* of its event */
	u64 ip;
	u32 pid;
	u32 tid;
	u64 address; /* 0 if it has none */
	u64 period;
};

struct ring;

/* Maps the buffer of an event, or returns NULL. */
struct ring *ring_map(int fd);
void ring_unmap(struct ring *ring);
/* Takes the next sample, if there is one. Adds to *lost those that the kernel had no room for. */
bool ring_next(struct ring *ring, struct ring_sample *sample, u64 *lost);

#endif
