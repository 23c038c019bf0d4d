// SPDX-License-Identifier: GPL-2.0-only
/*
 * Times a page walk at the size of a target's hot memory. What makes a walk dear is that its tables
 * outgrow the caches, so only the tables are made: each entry maps the zero page, and each cache
 * line of them has one entry.
 */
#include "measure/measure.h"

#include <math.h>
#include <stdio.h>
#include <sys/mman.h>

#include "pagetable/source.h"

#define LINE_PAGES 8
#define LINE_SPAN (LINE_PAGES * PAGE_BYTES)
/* A target's entries share the caches with its data, and with a hypervisor's entries. */
#define SPAN_FACTOR 4
/* The first has more entries than any TLB, and the second takes 64 MiB of tables. */
#define LEAST_SPAN (512ULL << 20)
#define MOST_SPAN (32ULL << 30)
#define FILL_SECONDS 1.0
#define FILL_STEP 256

#define ROUNDS 5
#define MOST_READS 32768ULL
#define LONGEST_PAUSE 0.05

/* The page varies, so that all sets of the TLB are used. */
static u8 read_line(const volatile u8 *start, u64 line)
{
	return start[line * LINE_SPAN + (line * 0x9e3779b97f4a7c15 >> 61) * PAGE_BYTES];
}

/* Returns how many lines were filled in time. On an emulator it soon sees that too few would be. */
static u64 fill(const u8 *start, u64 least, u64 most)
{
	double began = clock_cpu(), seconds = 0;
	u64 lines = 0;

	while (lines < most && seconds < FILL_SECONDS &&
	       (lines < 4 * FILL_STEP || seconds * least / lines < 2 * FILL_SECONDS)) {
		for (int i = 0; i < FILL_STEP; i++)
			read_line(start, lines++);
		seconds = clock_cpu() - began;
	}
	return lines;
}

/* Each address depends on the last read, so that no two walks overlap. Returns ns for each. */
static double time_reads(const u8 *start, u64 lines, u64 reads, u64 *state)
{
	double began = clock_cpu();
	u64 next = *state;

	for (u64 i = 0; i < reads; i++)
		next = next * 6364136223846793005 + 1 +
		       read_line(start, (next >> 32) * lines >> 32);
	*state = next;
	return (clock_cpu() - began) * 1e9 / reads;
}

/*
 * Entries lie unused for as long as the target's do, while it and others evict them. This CPU stays
 * busy meanwhile, as the target's does: an idle one loses its caches.
 */
static double time_walks(const u8 *start, u64 lines, double unused_seconds)
{
	double slowest = 0;
	u64 state = 1;

	for (int round = 0; round < ROUNDS; round++) {
		double until = clock_now() + fmin(unused_seconds, LONGEST_PAUSE);

		time_reads(start, lines, MIN(lines, 4 * MOST_READS), &state);
		while (clock_now() < until)
			__builtin_ia32_pause();
		/* It is for a ceiling, so noise may raise it. */
		slowest = fmax(slowest,
			       time_reads(start, lines, MIN(lines / 2, MOST_READS), &state));
	}
	return slowest;
}

static int time_hot_walk(struct hot_walk *hot, double misses_per_second)
{
	u64 span = MIN(MAX(SPAN_FACTOR * hot->bytes, LEAST_SPAN), MOST_SPAN) &
		   -(FILL_STEP * LINE_SPAN);
	u64 least = MAX(hot->bytes, LEAST_SPAN) / LINE_SPAN, lines;
	u8 *start;

	if (hot->bytes > MOST_SPAN)
		return fail("walks are timed for up to %llu GiB of hot memory", MOST_SPAN >> 30);
	if (calibration_check_room(span / PW_ENTRIES))
		return FAILED;
	start = mmap(NULL, span, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (start == MAP_FAILED)
		return fail("cannot map memory to time: %m");
	madvise(start, span, MADV_NOHUGEPAGE);
	lines = fill(start, least, span / LINE_SPAN);
	if (lines >= least)
		hot->ns = time_walks(start, lines,
				     (double)hot->bytes / LINE_SPAN / misses_per_second);
	munmap(start, span);
	return hot->ns ? 0 : fail("the machine was too slow to time walks at that size");
}

void calibration_time_hot_walk(struct calibration *calibration, u64 hot_bytes,
			       double misses_per_second)
{
	struct hot_walk *hot = &calibration->hot;
	double began = clock_now();

	*hot = (struct hot_walk){ .bytes = hot_bytes };
	if (time_hot_walk(hot, misses_per_second))
		snprintf(hot->reason, sizeof(hot->reason), "%s", failure_text());
	calibration->seconds += clock_now() - began;
}
