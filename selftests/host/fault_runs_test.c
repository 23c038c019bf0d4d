// SPDX-License-Identifier: GPL-2.0-only
/* Faults in a row by one instruction take a short path in BPF, which must lose nothing. */
#include "lib/testing.h"
#include "measure/pmu/bpf_programs.h"
#include "misses.skel.h"

#define RANGES 8
#define BYTES (RANGES * HUGE_BYTES)
#define PAGES (BYTES / PAGE_BYTES)

struct sweep {
	char *memory;
	volatile size_t allowed;
	volatile size_t done;
	struct pmu pmu;
	struct programs *programs;
	pid_t pid;
	u64 faults;
	u64 whole_sites; /* that have one fault for each of their pages */
};

/* It spins while it waits, so that no other task's fault is likely to end the run. */
static void touch_ranges_in_turn(struct sweep *sweep)
{
	pin_to_cpu(sysconf(_SC_NPROCESSORS_ONLN) - 1);
	child_ready();
	for (size_t i = 0; i < PAGES; sweep->done = ++i) {
		while (i >= sweep->allowed)
			;
		sweep->memory[i % RANGES * HUGE_BYTES + i / RANGES * PAGE_BYTES] = 1;
	}
	pause();
}

/* What follows the first VMA, if anything, is a second one. */
static struct sweep *start_sweep(size_t first_vma_bytes)
{
	struct sweep *sweep = shared_memory(sizeof(*sweep));
	struct selector selector = {};

	pin_to_cpu(0);
	sweep->memory = map_anonymous(BYTES);
	keep_small(sweep->memory, BYTES);
	REQUIRE(!madvise(sweep->memory, first_vma_bytes, MADV_DONTDUMP));
	selector.process.pid = child_start();
	if (!selector.process.pid)
		touch_ranges_in_turn(sweep);
	sweep->pid = selector.process.pid;
	pmu_discover(&sweep->pmu);
	sweep->programs = programs_load(&sweep->pmu, &(struct programs_plan){ &selector });
	REQUIRE(sweep->programs && !programs_count_faults(sweep->programs));
	programs_set_counted(sweep->programs, 1U << EVENT_FAULTS);
	return sweep;
}

static void let_touch(struct sweep *sweep, size_t pages)
{
	for (sweep->allowed += pages; sweep->done < sweep->allowed;)
		usleep(1000);
}

static void add_site(void *data, const void *key, const void *value)
{
	const struct site_counts *counts = value;
	const struct site_key *site = key;
	struct sweep *sweep = data;

	if (site->start - (u64)sweep->memory >= BYTES)
		return;
	sweep->faults += counts->count;
	sweep->whole_sites += counts->count == (site->end - site->start) / PAGE_BYTES;
}

static void read_sites(struct sweep *sweep)
{
	programs_catch_up(sweep->programs);
	REQUIRE(!programs_for_each_element(sweep->programs->bpf->maps.sites, add_site, sweep));
}

TEST(scattered_faults_go_to_their_own_pmd_range_and_vma)
{
	struct sweep *sweep;

	NEEDS_ROOT();
	sweep = start_sweep(BYTES / 2 + HUGE_BYTES / 2);
	let_touch(sweep, PAGES);
	read_sites(sweep);
	EXPECT_EQ(PAGES, sweep->faults);
	EXPECT_EQ(RANGES + 1, sweep->whole_sites);
}

TEST(a_run_ends_when_its_process_is_no_longer_tracked)
{
	struct sweep *sweep;

	NEEDS_ROOT();
	sweep = start_sweep(BYTES);
	let_touch(sweep, PAGES / 4);
	programs_track(sweep->programs, sweep->pid, false);
	let_touch(sweep, PAGES / 4);
	read_sites(sweep);
	EXPECT_EQ(PAGES / 4, sweep->faults);
}

TEST_HARNESS_MAIN
