/* SPDX-License-Identifier: GPL-2.0-only */
/* Sums samples by address and by instruction, so that none goes through a ring buffer. */
#ifndef BPF_SITES_BPF_H
#define BPF_SITES_BPF_H

#include "totals.bpf.h"
#include "vmas.bpf.h"

#define PMD_SIZE (2ULL << 20)

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_SITES);
	__type(key, struct site_key);
	__type(value, struct site_counts);
} sites SEC(".maps");

/* Samples of one site that are not yet in the map. */
struct site_samples {
	struct site_key at;
	struct site_counts counts;
};

static bool is_kernel(__u64 address)
{
	return address >> 63;
}

/* Sets the site's PMD range from an address in its VMA. */
static void set_pmd_range(struct site_samples *site, __u64 address)
{
	const struct seen_vma *vma = &site->counts.vma;
	__u64 start = address & -PMD_SIZE, end = start + PMD_SIZE;

	site->at.start = start < vma->start ? vma->start : start;
	site->at.end = end > vma->end ? vma->end : end;
}

/* Sets the site's PMD range, file and VMA, which must be zeroed, from a user address. */
static void place_site(struct site_samples *site, __u64 address)
{
	struct site_key *key = &site->at;
	struct found_vma found = {};

	if (!find_vma(address, &found)) {
		key->start = address & -PAGE;
		key->end = key->start + PAGE;
		return;
	}
	site->counts.vma = found.vma;
	key->file = found.file;
	set_pmd_range(site, address);
}

/* Adding a site can fail in an NMI, and when the map is full. */
static void count_site(struct totals *sums, const struct site_samples *site)
{
	struct site_counts *counts = bpf_map_lookup_elem(&sites, &site->at);
	__u32 event = site->at.event % SAMPLED_EVENTS;

	sums->samples[event].seen += site->counts.count;
	sums->sample_periods[event] += site->counts.periods;
	if (!site->at.end)
		sums->samples[event].unplaced += site->counts.count;
	if (counts) {
		/* The key has the CPU and the event, so nothing else writes here. */
		counts->count += site->counts.count;
		counts->periods += site->counts.periods;
	} else if (!bpf_map_update_elem(&sites, &site->at, &site->counts, BPF_NOEXIST)) {
		__sync_fetch_and_add(&state.sites_added, 1);
	} else if (site->at.end) {
		sums->samples[event].lost += site->counts.count;
	}
}

#endif
