// SPDX-License-Identifier: GPL-2.0-only
#include "measure/pmu/ring.h"

#include <sys/mman.h>

#define RING_WORDS (RING_BYTES / sizeof(u64))

struct ring {
	union {
		struct perf_event_mmap_page control;
		char page[PAGE_BYTES];
	};
	u64 words[RING_WORDS];
};

struct ring *ring_map(int fd)
{
	struct ring *ring = mmap(NULL, sizeof(*ring), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (ring != MAP_FAILED)
		return ring;
	failure_set("cannot map a buffer for samples (%m): raise 'ulimit -l'");
	return NULL;
}

void ring_unmap(struct ring *ring)
{
	if (ring)
		munmap(ring, sizeof(*ring));
}

bool ring_next(struct ring *ring, struct ring_sample *sample, u64 *lost)
{
	u64 head = __atomic_load_n(&ring->control.data_head, __ATOMIC_ACQUIRE);

	for (u64 tail = ring->control.data_tail; tail < head;) {
		union {
			u64 words[1 + sizeof(*sample) / sizeof(u64)];
			struct {
				struct perf_event_header header;
				struct ring_sample sample;
			};
		} record;

		/* A record may wrap around. */
		for (size_t i = 0; i < ARRAY_SIZE(record.words); i++)
			record.words[i] = ring->words[(tail / sizeof(u64) + i) % RING_WORDS];
		tail += record.header.size;
		__atomic_store_n(&ring->control.data_tail, tail, __ATOMIC_RELEASE);
		if (record.header.type == PERF_RECORD_LOST)
			*lost += record.words[2];
		if (record.header.type == PERF_RECORD_SAMPLE) {
			*sample = record.sample;
			return true;
		}
	}
	return false;
}
