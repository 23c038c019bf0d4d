// SPDX-License-Identifier: GPL-2.0-only
/*
 * Feeds the sample store as 512 CPUs would for an hour, at the 64,000 samples a second that the
 * machine may take: at random over 1 TiB, from 20,000 instructions on 2,048 threads.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "measure/follow/sample_store.h"

#define CPUS 512
#define SECONDS 3600
#define RATE 64000
#define HEAP (1ULL << 40)

int main(void)
{
	struct pmu pmu = { .cpus = zalloc(CPUS, sizeof(*pmu.cpus)), .count = CPUS };
	struct sample_store store = { .pmu = &pmu };
	double longest = 0;
	struct rusage usage;

	for (int second = 1; second <= SECONDS; second++) {
		double began = clock_cpu();

		for (int i = 0; i < RATE; i++) {
			u64 range = HEAP + lrand48() % (HEAP / HUGE_BYTES) * HUGE_BYTES;

			sample_store_add(&store, (struct stored_site){
							 .key = { range, range + HUGE_BYTES,
								  .ip = lrand48() % 20000, .pid = 1,
								  .tid = lrand48() % 2048,
								  .cpu = lrand48() % CPUS,
								  .event = lrand48() % 2,
								  .batch = second % BATCHES },
							 .counts = { .vma = { HEAP, 2 * HEAP },
								     .count = 1,
								     .periods = 1 } });
		}
		longest = MAX(longest, clock_cpu() - began);
		if (second != 30 && second != 300 && second != SECONDS)
			continue;
		getrusage(RUSAGE_SELF, &usage);
		printf("%4d s: %zu sites, %ld MiB; a second's samples took %.0f ms, and at most %.0f; %llu have no region\n",
		       second, store.sites.count, usage.ru_maxrss >> 10,
		       1000 * clock_cpu() / second, 1000 * longest,
		       store.refused[SITE_PLACE][0] + store.refused[SITE_PLACE][1]);
	}
	sample_store_free(&store);
	free(pmu.cpus);
}
