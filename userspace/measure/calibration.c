// SPDX-License-Identifier: GPL-2.0-only
/*
 * A chain of dependent loads, one on each 4K page, is timed against a chain of as many cache lines
 * packed together. Both press equally on the caches, so the difference is the cost of translation.
 * Other work can only slow a lap, so the fastest counts. Faults are timed in thread CPU time.
 */
#include "measure/measure.h"

#include <math.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "proc/headroom.h"
#include "proc/thp_policy.h"

#define LINE_BYTES 64
#define RANGE_PAGES 512ULL
/* Four times what the largest TLB covers in 4K pages, and twice where time is short. */
#define MOST_RANGES 32
#define LEAST_RANGES 16

/* Either limit ends the work: the first on a slow machine, and the second on a busy one. */
#define CPU_SECONDS 0.4
#define WALL_SECONDS 0.8
/* The share of that time after which no more memory is faulted in. */
#define FILL_SHARE 0.65

#define MOST_ROUNDS 7
#define LEAST_ROUNDS 3
#define LAPS 4

/* Numbers of pages to spread loads over. The first is beyond every first-level TLB. */
static const unsigned int sizes[] = { 256,  512,  1024, 1536,  2048, 3072,
				      4096, 6144, 8192, 12288, 16384 };

enum layout {
	LAYOUT_SMALL,
	LAYOUT_HUGE,
	LAYOUT_PACKED,
	LAYOUTS
};

struct arena {
	struct page_costs *costs; /* NULL for the packed one */
	bool is_huge;
	char *start; /* NULL if it cannot be had */
	size_t bytes;
	double load_ns[ARRAY_SIZE(sizes)][MOST_ROUNDS];
};

struct bench {
	struct arena arenas[LAYOUTS];
	double started;
	double started_cpu;
	unsigned int steps; /* how many of the sizes fit in the memory that was faulted in */
	unsigned int rounds;
};

#define for_each_arena(arena, bench, end)                                                     \
	for (struct arena *arena = (bench)->arenas; arena < (bench)->arenas + (end); arena++) \
		if (arena->start)

#define set_reason(costs, ...) snprintf((costs)->reason, sizeof((costs)->reason), __VA_ARGS__)

static long thread_faults(void)
{
	struct rusage usage;

	getrusage(RUSAGE_THREAD, &usage);
	return usage.ru_minflt;
}

static bool has_time(const struct bench *bench, double share)
{
	return clock_now() - bench->started < share * WALL_SECONDS &&
	       clock_cpu() - bench->started_cpu < share * CPU_SECONDS;
}

static int arena_map(struct arena *arena, size_t bytes)
{
	char *map = mmap(NULL, bytes + HUGE_BYTES, PROT_READ | PROT_WRITE,
			 MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	size_t head = -(uintptr_t)map % HUGE_BYTES;

	if (map == MAP_FAILED)
		return fail("cannot map memory to time: %m");
	arena->start = map + head;
	arena->bytes = bytes;
	munmap(map, head);
	munmap(arena->start + bytes, HUGE_BYTES - head);
	madvise(arena->start, bytes, arena->is_huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
	return 0;
}

static void arena_unmap(struct arena *arena)
{
	munmap(arena->start, arena->bytes);
	arena->start = NULL;
}

int calibration_check_room(u64 needed)
{
	struct memory_cgroup cgroup = {};
	struct process self;
	u64 room;

	if (!process_open(getpid(), &self))
		memory_cgroup_find(&self, &cgroup);
	room = memory_headroom(&cgroup);
	memory_cgroup_free(&cgroup);
	/* The target may share that room, so half is left to it. */
	if (room < 2 * needed)
		return fail("it needs %llu MiB free, and pagewalk's cgroup or the machine has %llu",
			    2 * needed >> 20, room >> 20);
	return 0;
}

static int check_huge_pages(u64 needed)
{
	struct thp_policy policy;
	enum thp_mode mode;

	thp_policy_read(&policy);
	mode = thp_anonymous_mode(&policy);
	if (mode == THP_ABSENT || mode == THP_NEVER)
		return fail("THP is %s", mode == THP_NEVER ? "set to never" : "not in this kernel");
	/* Otherwise MADV_HUGEPAGE would compact memory, which moves other processes' pages. */
	if (policy.free_frames < 2 * needed)
		return fail("too few frames of 2M are free");
	return 0;
}

/* The odd stride leaves neighbours in scattered frames, which Zen cannot coalesce in its TLB. */
static int fault_in(struct arena *arena, unsigned int range)
{
	volatile char *start = arena->start + range * HUGE_BYTES;
	long faults = thread_faults();

	for (unsigned int i = 0; i < RANGE_PAGES; i++)
		start[i * 167 % RANGE_PAGES * PAGE_BYTES] = 1;
	/* A huge page takes one fault, and the tool's own code may take another. */
	if (!arena->is_huge || thread_faults() - faults <= 2)
		return 0;
	set_reason(arena->costs, "the kernel gave pagewalk no huge page when it asked");
	arena_unmap(arena);
	return FAILED;
}

/* One range is used again, because a hypervisor makes the first use of a frame far dearer. */
static void time_faults(const struct bench *bench, struct arena *arena)
{
	double ns[MOST_ROUNDS];
	int rounds = 0;

	for (; rounds < LEAST_ROUNDS || (rounds < MOST_ROUNDS && has_time(bench, 0.1)); rounds++) {
		double before = clock_cpu();

		if (fault_in(arena, 0))
			return;
		madvise(arena->start, HUGE_BYTES, MADV_DONTNEED);
		ns[rounds] = (clock_cpu() - before) * 1e9 / RANGE_PAGES;
	}
	array_sort(ns, rounds, sizeof(*ns), compare_double);
	arena->costs->fault_ns = ns[rounds / 2];
	arena->costs->has_faults = true;
}

static void fill(struct bench *bench)
{
	unsigned int ranges = 0;
	double page_ns = 0;

	for_each_arena(arena, bench, LAYOUT_PACKED)
		page_ns += arena->costs->fault_ns;
	/* On an emulator, too little would be faulted in by the time limit. */
	if (page_ns / 1e9 * LEAST_RANGES * RANGE_PAGES > FILL_SHARE * CPU_SECONDS)
		return;
	for (; ranges < MOST_RANGES && has_time(bench, FILL_SHARE); ranges++) {
		for_each_arena(arena, bench, LAYOUT_PACKED)
			fault_in(arena, ranges);
	}
	while (ranges >= LEAST_RANGES && bench->steps < ARRAY_SIZE(sizes) &&
	       sizes[bench->steps] <= ranges * RANGE_PAGES)
		bench->steps++;
}

/* The offset in a page is skewed, so that the lines fill all cache sets even in a huge page. */
static void **line_of(const struct arena *arena, size_t index)
{
	size_t lines = PAGE_BYTES / LINE_BYTES;

	if (!arena->costs)
		return (void **)(arena->start + index * LINE_BYTES);
	return (void **)(arena->start + index * PAGE_BYTES +
			 (index + index / lines) % lines * LINE_BYTES);
}

/* Sattolo's shuffle makes one cycle through all lines, in an order that no prefetcher follows. */
static void make_cycle(u16 *next, unsigned int count)
{
	unsigned short seed[3] = { 1, 2, 3 };

	next[0] = 0;
	for (unsigned int i = 1; i < count; i++) {
		unsigned int other = nrand48(seed) % i;

		next[i] = next[other];
		next[other] = i;
	}
}

/* In assembly, so that the loop is the same however the tool is compiled. */
static double time_lap(void **line, unsigned long loads)
{
	unsigned long left = loads;
	double before = clock_now();

	asm volatile("1: mov (%0), %0; dec %1; jnz 1b" : "+r"(line), "+r"(left) : : "memory", "cc");
	return (clock_now() - before) * 1e9 / loads;
}

static double time_loads(const struct arena *arena, const u16 *next, unsigned int count)
{
	double best = INFINITY;

	for (unsigned int i = 0; i < count; i++)
		*line_of(arena, i) = line_of(arena, next[i]);
	for (int lap = 0; lap < LAPS; lap++)
		best = fmin(best, time_lap(line_of(arena, 0), MAX(count, 4096)));
	return best;
}

static void time_rounds(struct bench *bench)
{
	u16 next[MOST_RANGES * RANGE_PAGES];

	for (; bench->steps && bench->rounds < MOST_ROUNDS; bench->rounds++) {
		for (unsigned int step = 0; step < bench->steps; step++) {
			if (!has_time(bench, 1))
				return;
			make_cycle(next, sizes[step]);
			for_each_arena(arena, bench, LAYOUTS)
				arena->load_ns[step][bench->rounds] = time_loads(arena, next,
										 sizes[step]);
		}
	}
}

static double translation_ns(const struct bench *bench, const struct arena *arena,
			     unsigned int step)
{
	return fmax(arena->load_ns[step][0] - bench->arenas[LAYOUT_PACKED].load_ns[step][0], 0);
}

/* The TLB covers the largest size at which under an eighth of a 4K walk's cost has appeared. */
static u64 find_reach(const struct bench *bench, const struct arena *arena)
{
	const struct arena *small = &bench->arenas[LAYOUT_SMALL];
	unsigned int step = bench->steps - 1;
	double hit = translation_ns(bench, small, 0), miss = translation_ns(bench, small, step);

	while (step && translation_ns(bench, arena, step) > hit + (miss - hit) / 8)
		step--;
	return sizes[step] * PAGE_BYTES;
}

static void set_walks(const struct bench *bench, const struct arena *arena)
{
	struct page_costs *costs = arena->costs;

	if (!bench->steps || bench->rounds < LEAST_ROUNDS) {
		set_reason(costs, "the machine was too slow or too busy to time walks");
	} else {
		costs->has_walks = true;
		costs->walk_ns = translation_ns(bench, arena, bench->steps - 1);
		costs->reach_bytes = find_reach(bench, arena);
	}
}

/* Returns the span of the largest chain. */
static u64 time_walks(struct bench *bench)
{
	fill(bench);
	time_rounds(bench);
	for_each_arena(arena, bench, LAYOUTS) {
		for (unsigned int step = 0; step < bench->steps; step++)
			array_sort(arena->load_ns[step], bench->rounds, sizeof(double),
				   compare_double);
	}
	for_each_arena(arena, bench, LAYOUT_PACKED)
		set_walks(bench, arena);
	return bench->steps ? sizes[bench->steps - 1] * PAGE_BYTES : 0;
}

void calibration_run(struct calibration *calibration, enum calibration_scope scope)
{
	struct bench bench = {
		.arenas[LAYOUT_SMALL] = { .costs = &calibration->small },
		.arenas[LAYOUT_HUGE] = { .costs = &calibration->huge, .is_huge = true },
		.started = clock_now(),
		.started_cpu = clock_cpu(),
	};
	u64 ranges = scope == CALIBRATE_ALL ? MOST_RANGES : 1, bytes = ranges * HUGE_BYTES;

	*calibration = (struct calibration){};
	if (scope == CALIBRATE_NOTHING)
		return;
	if (calibration_check_room(2 * bytes) || arena_map(&bench.arenas[LAYOUT_SMALL], bytes) ||
	    arena_map(&bench.arenas[LAYOUT_PACKED], bytes / PAGE_BYTES * LINE_BYTES)) {
		set_reason(&calibration->small, "%s", failure_text());
		calibration->huge = calibration->small;
	} else {
		if (check_huge_pages(ranges) || arena_map(&bench.arenas[LAYOUT_HUGE], bytes))
			set_reason(&calibration->huge, "%s", failure_text());
		for_each_arena(arena, &bench, LAYOUT_PACKED)
			time_faults(&bench, arena);
		if (scope == CALIBRATE_ALL)
			calibration->span_bytes = time_walks(&bench);
	}
	for_each_arena(arena, &bench, LAYOUTS) {
		if (arena->costs && scope == CALIBRATE_FAULTS)
			set_reason(arena->costs, "only page faults were timed");
		arena_unmap(arena);
	}
	calibration->seconds = clock_now() - bench.started;
}
