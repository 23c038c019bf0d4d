// SPDX-License-Identifier: GPL-2.0-only
#include "measure/stalls/totals.h"

#include <bpf/bpf.h>

#include "stalls.skel.h"

/* From this share of a CPU's time in minor faults on, they go untimed for so long. */
#define STORM_SHARE 0.25
#define SKIP_SECONDS 0.3
/* That a mean rests on. */
#define LEAST_TIMED 100

static void add_growth(struct stall_counts *sum, const struct stall_counts *before,
		       const struct stall_counts *now)
{
	sum->ns += now->ns - before->ns;
	sum->skipped += now->skipped - before->skipped;
	for (int bucket = 0; bucket < STALL_BUCKETS; bucket++)
		sum->histogram[bucket] += now->histogram[bucket] - before->histogram[bucket];
}

static u64 minor_fault_ns(const struct stall_totals *totals)
{
	return totals->of[STALL_FAULT].ns + totals->of[STALL_COPY].ns;
}

/* A few that were preempted could make it any length, so it is capped where nine in ten end. */
static double usual_mean_ns(const struct stall_counts *counts, u64 timed)
{
	int bucket = 0;

	for (u64 below = counts->histogram[0]; below < 0.9 * timed;)
		below += counts->histogram[++bucket];
	return MIN((double)counts->ns / timed, 1ULL << (FIRST_BUCKET_BITS + bucket));
}

static void estimate_skipped(struct totals_reader *reader, struct stall_sums *more,
			     enum stall_kind kind, enum stall_kind alike)
{
	struct stall_counts *counts = &more->of[kind].counts;
	u64 timed = stall_count(&more->of[kind]) - counts->skipped;

	if (timed >= LEAST_TIMED)
		reader->mean_ns[kind] = usual_mean_ns(counts, timed);
	/* A fault that turns out to be major is taken back. */
	if (counts->skipped > 0)
		counts->ns += counts->skipped * (reader->mean_ns[kind] ?: reader->mean_ns[alike]);
}

/* A skipped fault cannot be told to be huge. */
static void pace(struct totals_reader *reader, const struct stall_sums *more, u64 busiest_ns)
{
	double now = clock_now(), seconds = now - reader->read_at;

	reader->read_at = now;
	if (reader->skips_until && now >= reader->skips_until) {
		reader->skips_until = hooks_time_minor_faults(reader->hooks) ? now + SKIP_SECONDS :
									       0;
	} else if (!reader->skips_until && busiest_ns > 1e9 * STORM_SHARE * seconds &&
		   MAX(stall_count(&more->of[STALL_FAULT]), stall_count(&more->of[STALL_COPY])) >=
			   LEAST_TIMED &&
		   !stall_count(&more->of[STALL_HUGE_FAULT])) {
		reader->skips_until = now + SKIP_SECONDS;
		hooks_skip_minor_faults(reader->hooks);
	}
}

struct stall_sums totals_take(struct totals_reader *reader)
{
	struct stalls_bpf *bpf = reader->hooks->bpf;
	int cpus = libbpf_num_possible_cpus();
	__autofree struct stall_totals *before = reader->each ?: zalloc(cpus, sizeof(*before));
	struct stall_sums more = {};
	u64 busiest_ns = 0;
	u32 zero = 0;

	reader->each = zalloc(cpus, sizeof(*before));
	/* It can fail only for want of memory. */
	if (bpf_map_lookup_elem(bpf_map__fd(bpf->maps.totals), &zero, reader->each))
		alloc_or_die(NULL);
	for (int cpu = 0; cpu < cpus; cpu++) {
		for (int kind = 0; kind < STALL_KINDS; kind++)
			add_growth(&more.of[kind].counts, &before[cpu].of[kind],
				   &reader->each[cpu].of[kind]);
		busiest_ns = MAX(busiest_ns,
				 minor_fault_ns(&reader->each[cpu]) - minor_fault_ns(&before[cpu]));
	}
	for (int kind = 0; kind < STALL_KINDS; kind++)
		more.of[kind].longest_ns = __atomic_exchange_n(
			&bpf->data_stalls->stalls.longest_ns[kind], 0, __ATOMIC_RELAXED);
	estimate_skipped(reader, &more, STALL_FAULT, STALL_COPY);
	estimate_skipped(reader, &more, STALL_COPY, STALL_FAULT);
	if (reader->may_skip)
		pace(reader, &more, busiest_ns);
	return more;
}
