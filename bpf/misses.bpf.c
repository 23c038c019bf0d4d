// SPDX-License-Identifier: GPL-2.0-only
/*
 * Gathers samples by address and by instruction, in the kernel, so that none
 * goes through a ring buffer. Misses and page faults take the same path.
 */
#include <linux/bpf_perf_event.h>
#include <linux/perf_event.h>

#include "counting.bpf.h"
#include "mappings.bpf.h"

#define STRETCH (2ULL << 20)
#define PAGE 4096ULL
#define THROTTLED (~0ULL)

/* IBS records start with 32 bits of capabilities, and then its registers. */
#define IBS_OP_DATA3 36
#define IBS_OP_L2_MISS (1ULL << 3)
#define IBS_OP_HAS_ADDRESS (1ULL << 17)
#define IBS_FETCH_CTL 4
#define IBS_FETCH_L2_MISS (1ULL << 56)

char LICENSE[] SEC("license") = "GPL";

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_PLACES);
	__type(key, struct place);
	__type(value, struct place_samples);
} places SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_IPS);
	__type(key, struct instruction);
	__type(value, __u64);
} instructions SEC(".maps");

/* Updates can fail in an NMI, and when a map is full. */
static bool count_in(void *map, const void *key, const void *first)
{
	__u64 *count = bpf_map_lookup_elem(map, key);

	if (!count) {
		bpf_map_update_elem(map, key, first, BPF_NOEXIST);
		count = bpf_map_lookup_elem(map, key);
	}
	if (count)
		__sync_fetch_and_add(count, 1);
	return count;
}

static bool count_place(__u32 pid, __u32 event, __u64 address)
{
	struct place place = { .pid = pid, .event = event };
	struct seen_mapping mapping = {};

	if (find_mapping(address, &mapping)) {
		place.file = mapping.file;
		place.start = address & -STRETCH;
		place.end = place.start + STRETCH;
		if (place.start < mapping.first.start)
			place.start = mapping.first.start;
		if (place.end > mapping.first.end)
			place.end = mapping.first.end;
	} else {
		place.start = address & -PAGE;
		place.end = place.start + PAGE;
	}
	return count_in(&places, &place, &mapping.first);
}

/* IBS samples every kind of op and fetch. Returns whether this one missed. */
static bool read_ibs(struct perf_sample_data *data, __u32 kind, __u64 *address)
{
	void *record = BPF_CORE_READ(data, raw, frag.data);
	struct {
		__u64 status;
		__u64 address;
	} pair;

	if (bpf_probe_read_kernel(&pair, sizeof(pair),
				  record + (kind == SAMPLE_IBS_OP ? IBS_OP_DATA3 : IBS_FETCH_CTL)))
		return false;
	if (kind == SAMPLE_IBS_FETCH || (pair.status & IBS_OP_HAS_ADDRESS))
		*address = pair.address;
	return pair.status & (kind == SAMPLE_IBS_OP ? IBS_OP_L2_MISS : IBS_FETCH_L2_MISS);
}

static bool is_kernel(__u64 address)
{
	return address >> 63;
}

SEC("perf_event")
int on_sample(struct bpf_perf_event_data *ctx)
{
	struct bpf_perf_event_data_kern *kern = (void *)ctx;
	__u64 cookie = bpf_get_attach_cookie(ctx), address = 0, zero = 0;
	struct instruction at = { .ip = ctx->regs.rip, .event = cookie % SAMPLED_EVENTS };
	struct perf_sample_data *data = BPF_CORE_READ(kern, data);
	struct totals *cpu_totals = this_cpu(&totals);
	struct sample_totals *sums;
	__u32 kind = cookie >> 8;

	if (!cpu_totals || !counted_events)
		return 0;
	sums = &cpu_totals->samples[cookie % SAMPLED_EVENTS];
	/* Whoever set it off, it stops our samples too. */
	sums->throttled += BPF_CORE_READ(kern, event, hw.interrupts) == THROTTLED;
	at.pid = member_pid((void *)bpf_get_current_task());
	if (!at.pid)
		return 0;

	if (kind == SAMPLE_IP) {
		address = at.ip;
	} else if (kind == SAMPLE_DATA) {
		/* Without the flag, 6.1 leaves stale stack data in addr. */
		if (BPF_CORE_READ(data, sample_flags) & PERF_SAMPLE_ADDR)
			address = ctx->addr;
	} else if (!read_ibs(data, kind, &address) || is_kernel(at.ip)) {
		return 0; /* IBS cannot be told to leave the kernel out */
	}

	sums->seen++;
	if (!address || is_kernel(address))
		sums->unplaced++;
	else if (!count_place(at.pid, at.event, address))
		sums->lost++;
	count_in(&instructions, &at, &zero);
	return 0;
}
